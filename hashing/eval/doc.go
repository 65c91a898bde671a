// Package eval measures how well a model's codes find true nearest neighbours.
//
// For each query, all the base codes are ranked as the model's Index ranks
// them, and the ranks of the query's K true neighbours give recall, precision
// and mean average precision. Many codes may lie at the same distance. Every
// figure is its expected value when such ties fall in random order, so the
// order of the base cannot flatter it.
//
// [Evaluate] takes a base that is in memory. An [Evaluator] takes it in batches
// and keeps only the codes, for any number of models at once. Neither forms a
// queries × base matrix.
package eval
