//go:build noasm || !amd64

package dense

// Only amd64 multiplies bytes, so the methods here are never called.

type (
	wholeWeights struct{}
	wholeNetwork struct{}
)

func packBytes(Matrix) *wholeWeights                   { return nil }
func packNetwork(Matrix, Levels, Matrix) *wholeNetwork { return nil }

func (*Hyperplanes) byteScores(_, _ *Matrix, _ Matrix) bool  { return false }
func (*ByteNetwork) wholeScores(_, _ *Matrix, _ Matrix) bool { return false }
