//go:build noasm || !amd64

package scan

func hasVectorKernels() bool { return false }

func (*Rough) multiply([]float32, []uint8, float32, float32, float32) {}

func roundKernel([]uint8, []float32, float32, float32) int { return 0 }

func sortKernel(*int64, int) {}

func halveKernel([]byte, []float32) int { return 0 }

func spanKernel(x []float32) (least, most float32, n int) { return x[0], x[0], 0 }

func countKernel([]float32, float32) (count, n int) { return 0, 0 }

func placesKernel([]int32, []float32, float32) (count, n int) { return 0, 0 }

func (Format) kernel(bool) comparison { return nil }

// Prefetch would start to bring memory into the cache.
func Prefetch([]byte) {}

func cardWidth(int) int { return 0 }

func (*CardScorer) kernel([]float32, []byte, []uint32) {}

func (*Targets) kernel([]uint32, []uint64, []uint32) int { return 0 }
