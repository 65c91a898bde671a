package scan

import (
	"math/rand/v2"
	"testing"
)

func TestQueriesSharePlanes(t *testing.T) {
	const size, queries = 32, 256
	codes := randomBytes(rand.New(rand.NewPCG(9, 9)), queries*size)
	added := func(rows int) int {
		var p plan
		p.set(codes, size, rows)
		return len(p.chosen)
	}
	if alone, shared := added(0), added(1<<20); 4*shared > 3*alone {
		t.Errorf("the queries add %d planes by themselves, and %d in pairs", alone, shared)
	}
}
