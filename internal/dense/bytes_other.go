//go:build noasm || !amd64

package dense

func packBytes(Matrix) *Packed                          { return nil }
func (*Hyperplanes) byteScores(*sidesWork, Matrix) bool { return false }
