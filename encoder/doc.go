// Package encoder fits hash functions h(x) = [Wx + w > 0].
//
// [PCA], [ITQ], [StochasticITQ] and [LSH] need only the vectors. They are
// baselines, and starts for the other two: [SVM] predicts given codes, and
// [Tuner] moves the hyperplanes so that near neighbours get near codes.
//
// Vectors are the rows of a matrix. Codes are packed: ⌈L/8⌉ bytes a row, first
// bit highest, padded with zeros. Most programs want package hashing, which
// puts the parts together.
package encoder
