package query

import (
	"math"
	"testing"

	"github.com/bahash/bahash/hashing/internal/search"
)

func TestAMinorityGetsTheRecallToo(t *testing.T) {
	// Each need is harder than the one before.
	needs := make([]search.Rule, 10_000)
	for i := range needs {
		needs[i] = search.Rule{Ratio: math.Exp(-float64(i) / 1000), Gap: float64(i)}
	}
	hardest := needs[9500:]
	for _, step := range steps(needs, [][]search.Rule{nil, hardest}, len(needs), false) {
		met := 0
		for _, need := range hardest {
			if need.Ratio > step.Ratio || need.Gap < step.Gap {
				met++
			}
		}
		if got := float64(met) / float64(len(hardest)); got < step.Recall {
			t.Errorf("the rule for %v meets %v of the minority's needs", step.Recall, got)
		}
	}
}
