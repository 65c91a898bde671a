// Package manual has no code of its own. Its test compiles and runs the Go in README.md and docs/*.md.
//
// A fenced block that starts with "package" is a program, and runs as it stands. A page's other blocks
// run in order, and see the variables of those before them and of testdata/inputs.go. Whenever
// a statement sets err, it must be nil. Declarations and lists of methods are only compiled.
package manual
