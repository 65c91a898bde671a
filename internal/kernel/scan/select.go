package scan

import (
	"math"
	"slices"
	"unsafe"
)

// Each function here gives a kernel the longest prefix that it takes, and does the
// rest in plain Go. A NaN is within no limit.

// Span returns the least and the greatest of some scores.
func Span(scores []float32) (least, most float32) {
	least, most, n := spanKernel(scores)
	for _, score := range scores[n:] {
		if score < least {
			least = score
		}
		if score > most {
			most = score
		}
	}
	return least, most
}

// CountUpTo returns the number of scores that are at most limit.
func CountUpTo(scores []float32, limit float32) int {
	count, n := countKernel(scores, limit)
	for _, score := range scores[n:] {
		count += oneIf(score <= limit)
	}
	return count
}

// PlacesUpTo returns the places of those scores, in order, in dst's memory if that is large enough.
func PlacesUpTo(dst []int32, scores []float32, limit float32) []int32 {
	dst = slices.Grow(dst[:0], len(scores))[:len(scores)]
	count, n := placesKernel(dst, scores, limit)
	for ; n < len(scores); n++ {
		dst[count] = int32(n)
		count += oneIf(scores[n] <= limit)
	}
	return dst[:count]
}

// MostSorted returns the most values for which Sort is quicker than dealing them into buckets.
func MostSorted() int {
	switch {
	case wide():
		return 8192
	case hasVectorKernels():
		return 1024
	}
	return 12
}

// SortRoom is how many values beyond its own Sort spoils. If there is no room for those, it moves them.
const SortRoom = 8

// Sort sorts values, and returns them.
func Sort[T ~int64](values []T) []T {
	n := len(values)
	if n < 2 || !hasVectorKernels() {
		slices.Sort(values)
		return values
	}
	values = slices.Grow(values, SortRoom)
	for i := range SortRoom {
		values[:n+SortRoom][n+i] = math.MaxInt64
	}
	sortKernel((*int64)(unsafe.Pointer(&values[0])), 8*((n+SortRoom-1)&^(SortRoom-1)))
	return values
}

// oneIf compiles to no branch.
func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}
