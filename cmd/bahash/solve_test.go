package main

import (
	"encoding/binary"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/bahash/bahash/datasets"
)

// solveVariant runs the command on two problems, with the changes to their arrays.
// A change with no data removes its array. z is nil if nothing was written.
func solveVariant(t *testing.T, flags string, changes ...datasets.Array) (z []float64, status int, messages string) {
	t.Helper()
	byName := map[string]datasets.Array{}
	for _, a := range append([]datasets.Array{
		{Name: "A", Shape: []int{2, 2}, Data: []float64{1, -2, -2, 5}},
		{Name: "B", Shape: []int{2, 2}, Data: []float64{-4, 4, 0.5, 1}},
		{Name: "V", Shape: []int{2, 2}, Data: []float64{0, 0, 1, 0}},
	}, changes...) {
		byName[a.Name] = a
	}
	var arrays []datasets.Array
	for _, a := range byName {
		if a.Data != nil {
			arrays = append(arrays, a)
		}
	}
	problem, output := filepath.Join(t.TempDir(), "problem.npz"), filepath.Join(t.TempDir(), "z.npy")
	if err := datasets.SaveArrays(problem, arrays...); err != nil {
		t.Fatal(err)
	}
	var said strings.Builder
	if err := run(t.Context(), &console{w: &said}, append([]string{"solve", problem, "-o", output}, strings.Fields(flags)...)); err != nil {
		status, messages = outcome(t.Context(), err)
	}
	if file, err := os.ReadFile(output); err == nil {
		header, body, _ := strings.Cut(string(file), "\n")
		if !strings.Contains(header, "'<f8'") || !strings.Contains(header, ", 2)") {
			t.Errorf("the output's header is %q", header)
		}
		z = make([]float64, len(body)/8)
		if _, err := binary.Decode([]byte(body), binary.LittleEndian, z); err != nil {
			t.Fatal(err)
		}
	}
	return z, status, said.String() + messages
}

func TestSolve(t *testing.T) {
	type arrays = []datasets.Array
	array := func(name string, shape []int, data ...float64) datasets.Array {
		return datasets.Array{Name: name, Shape: shape, Data: data}
	}
	inf, row, both := math.Inf(1), []int{2}, []int{2, 2}
	for _, c := range []struct {
		flags   string
		changes arrays
		status  int
		message string
		z       []float64
	}{
		{"--mu 1", nil, 0, "2 problems of 2 variables", []float64{0, 2.0 / 3, 1, 0.5}},
		{"--mu 1", arrays{array("lower", nil, -inf), array("upper", row, inf, 0.25)}, 0, "", []float64{-2, 0, 1, 0.25}},
		{"--mu 1", arrays{array("upper", both, 1, 0.5, 0, 0)}, 0, "", []float64{0, 0.5, 0, 0}},
		{"--mu 0", arrays{array("B", row, -4, 4), array("V", nil)}, 0, "1 problem", []float64{0, 0.8}},
		{"--mu 1", arrays{array("Upper", nil, 0)}, 0, `ignoring the arrays ["Upper"]`, []float64{0, 2.0 / 3, 1, 0.5}},
		{"--mu 1", arrays{array("V", nil)}, 1, "problem.npz: it has no array V", nil},
		{"--mu 1", arrays{array("A", both, 1, 2, 2, 1)}, 1, "problem.npz: A is not positive semidefinite", nil},
		{"--mu 1", arrays{array("B", both, 0, 0, math.NaN(), 0)}, 1, "B has NaN at row 1, column 0", nil},
		{"--mu 1", arrays{array("B", []int{1, 1, 2}, 0, 0)}, 1, "B has 3 axes", nil},
		{"--mu 1", arrays{array("upper", []int{2, 1}, 1, 2)}, 1, "upper is 2×1, want 2 columns", nil},
		{"--mu 1", arrays{array("lower", nil, 2)}, 1, "Lower (2) exceeds Upper (1)", nil},
		{"", nil, 2, "needs --mu", nil},
		{"--mu NaN", nil, 2, "--mu must be", nil},
		{"--mu 1 --tol 0", nil, 2, "--tol must be", nil},
	} {
		z, status, messages := solveVariant(t, c.flags, c.changes...)
		if status != c.status || !strings.Contains(messages, c.message) || !floats.EqualApprox(z, c.z, 1e-4) {
			t.Errorf("%s with %v: status %d, z = %v, %q", c.flags, c.changes, status, z, messages)
		}
	}

	z, status, messages := solveVariant(t, "--mu 1 --max-iterations 2")
	if status != 1 || !strings.Contains(messages, "2 of 2 problems did not converge") || len(z) != 4 || floats.Min(z) < 0 || floats.Max(z) > 1 {
		t.Errorf("out of iterations: status %d, z = %v, %q", status, z, messages)
	}
	_, status, messages = solveVariant(t, "--mu 0", array("A", both, 0, 0, 0, 0), array("lower", nil, -inf))
	if status != 1 || !strings.Contains(messages, "1 of 2 problems did not converge (1 unbounded") {
		t.Errorf("unbounded: status %d, %q", status, messages)
	}
}
