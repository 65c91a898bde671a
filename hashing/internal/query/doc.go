// Package query finds the nearest rows among the parts of an index, at a stated recall.
//
// [Search] takes a query through the parts, the largest first. Each passes on the k-th
// distance so far, beyond which no later row matters. In one part the query goes like this:
//
//  1. The removed rows and the filter give the set of slots that pass (part.go).
//  2. If the part has no model, or that set is so small that comparing all its vectors is
//     cheaper, they are compared (compare.go). A sketch in bytes rules out most of a
//     tail's rows first, and never a wrong one (sketch.go).
//  3. Otherwise the part's calibration gives the search.Rule for this k and recall (rules.go).
//     By that rule package search decides, for each query, how many cells to scan or how far
//     to follow links, and how many codes to re-rank. The few strays, whose codes could not find them, are compared.
//
// [Calibrate] measures the rules when a segment is made, on rows that stand in for queries and on made-up
// ones (trial.go, madeup.go): how far to scan (reach.go), how many codes to re-rank (caution.go),
// and whether links pay and how far to follow them (links.go). A segment of version 1 has no rules,
// and is calibrated before its first search.
package query
