//go:build noasm || !amd64

package dense

// Without kernels, every element is left to the plain Go loops.

func axpyKernel([]float32, float32, []float32) int                   { return 0 }
func dotKernel(_, _ []float32) (float32, int)                        { return 0, 0 }
func exp2SumKernel([]float32, float32, float32) (float32, int)       { return 0, 0 }
func tanhKernel(_, _ []float32, _ float32) int                       { return 0 }
func mulTanhSlopeKernel(_, _ []float32, _ float32) int               { return 0 }
func scaleKernel([]float32, float32) int                             { return 0 }
func addProductKernel([]float32, float32, []float32, []float32) int  { return 0 }
func addOverRootKernel([]float32, float32, []float32, []float32) int { return 0 }
func signsKernel([]byte, []float32, []float32) (float32, int)        { return 0, 0 }
func levelsKernel(_, _, _, _ []float32) (float32, int)               { return 0, 0 }
func firstBelowKernel([]float32, float32) int                        { return 0 }
func transposeKernel(_, _ Matrix) (rows, cols int)                   { return 0, 0 }
func rectifyKernel(_, _ []float32) int                               { return 0 }
func keepWherePositiveKernel(_, _ []float32) int                     { return 0 }
func addSignsKernel(Matrix, int, []byte, int, []Term) int            { return 0 }
