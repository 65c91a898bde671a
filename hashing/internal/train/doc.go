// Package train fits a model's parameters to vectors.
//
// A recipe is a list of stages, and a stage is a number of steps that change
// the State. Run drives any recipe: it reports each step, and between any two
// it can save the state, from which a later Run goes on to the very same model.
// docs/internals/training.md has the mathematics.
package train
