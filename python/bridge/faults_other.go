//go:build !unix

package main

// catchFaults has nothing to do where a mapped file cannot be cut.
func catchFaults() (end func()) { return func() {} }
