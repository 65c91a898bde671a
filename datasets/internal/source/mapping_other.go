//go:build !unix

package source

// forget leaves it to the system to take back the pages of a file.
func forget([]byte) {}
