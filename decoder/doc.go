// Package decoder fits and applies the linear decoder f(z) = Cz + c, which
// turns a binary code z back into a vector.
//
// Vectors are the rows of a matrix. Codes are packed: ⌈L/8⌉ bytes a row, first
// bit highest, padded with zeros.
package decoder
