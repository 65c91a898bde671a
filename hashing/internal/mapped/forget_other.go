//go:build !unix

package mapped

func forget([]byte) {}
