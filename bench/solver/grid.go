package main

import (
	"bytes"
	"context"
	_ "embed"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/bahash/bahash/proxbqp"
)

//go:embed peer.py
var peerSource string

// torsion returns the elastic-plastic torsion problem: −Δx = 5 on the unit square,
// with |x| at most the distance to the edge. A is the five-point Laplacian.
func torsion(side int) (mat.Matrix, proxbqp.Problem, error) {
	n, h := side*side, 1/float64(side+1)
	b, lower, upper := mat.NewVecDense(n, nil), mat.NewVecDense(n, nil), mat.NewVecDense(n, nil)
	entries := make([]proxbqp.Entry, 0, 5*n)
	join := func(i, j int) {
		entries = append(entries, proxbqp.Entry{Row: i, Col: j, Value: -1}, proxbqp.Entry{Row: j, Col: i, Value: -1})
	}
	for i := range n {
		row, col := i/side, i%side
		b.SetVec(i, 5*h*h)
		upper.SetVec(i, h*float64(min(row+1, col+1, side-row, side-col)))
		entries = append(entries, proxbqp.Entry{Row: i, Col: i, Value: 4})
		if row > 0 {
			join(i, i-side)
		}
		if col > 0 {
			join(i, i-1)
		}
	}
	lower.ScaleVec(-1, upper)
	a, err := proxbqp.NewSparse(n, n, entries)
	return a, proxbqp.Problem{B: b, Lower: lower, Upper: upper}, err
}

// measured is a line of the report.
type measured struct {
	Name, Memory   string
	Seconds, Error float64
	Iterations     int
}

func grid(ctx context.Context, python string, side, runs int) error {
	a, problem, err := torsion(side)
	if err != nil {
		return err
	}
	var (
		lines   []measured
		answers bytes.Buffer
	)
	// The route that needs least memory goes first, since a peak never falls.
	for _, route := range []struct {
		name    string
		options proxbqp.Options
	}{
		{"conjugate gradients", proxbqp.Options{LinearSolver: proxbqp.ConjugateGradients}},
		{"gradient projection", proxbqp.Options{Method: proxbqp.GradientProjection}},
		{"sparse Cholesky", proxbqp.Options{LinearSolver: proxbqp.SparseCholesky}},
	} {
		seconds, result, err := timed(ctx, runs, a, problem, route.options)
		if err == nil {
			err = binary.Write(&answers, binary.NativeEndian, result.Z.RawRowView(0))
		}
		if err != nil {
			return fmt.Errorf("%s: %w", route.name, err)
		}
		lines = append(lines, measured{Name: route.name, Memory: peakMemory(), Seconds: seconds, Iterations: result.Iterations[0]})
	}

	command := exec.CommandContext(ctx, python, "-c", peerSource, strconv.Itoa(side))
	command.Stdin, command.Stderr = &answers, os.Stderr
	output, err := command.Output()
	var reply struct {
		Version string
		Errors  []float64  // of the answers
		Peers   []measured // on reaching each of those errors
	}
	if err == nil {
		err = json.Unmarshal(output, &reply)
	}
	if err != nil {
		return fmt.Errorf("the Python peer: %w", err)
	}
	fmt.Printf("Torsion on a grid of %d variables. Errors are relative to the largest element.\n", side*side)
	for i, m := range lines {
		const columns = "%-24s %7.2f s %5d iterations  error %.1e  %s\n"
		peer := reply.Peers[i]
		fmt.Printf(columns, m.Name, m.Seconds, m.Iterations, reply.Errors[i], m.Memory)
		fmt.Printf(columns, "  SciPy "+reply.Version+" L-BFGS-B", peer.Seconds, peer.Iterations, peer.Error,
			fmt.Sprintf("%.1f× as long", peer.Seconds/m.Seconds))
	}
	return nil
}

// peakMemory describes the most that the process has had resident, where Linux tells.
func peakMemory() string {
	status, _ := os.ReadFile("/proc/self/status")
	match := regexp.MustCompile(`VmHWM:\s*(\d+) kB`).FindSubmatch(status)
	if match == nil {
		return ""
	}
	kB, _ := strconv.Atoi(string(match[1]))
	return fmt.Sprintf("peak %d MB", kB*1024/1e6)
}
