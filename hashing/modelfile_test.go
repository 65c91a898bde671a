package hashing_test

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// storedVectors are those that the files in testdata were trained on.
func storedVectors() hashing.Matrix { return vectors(40, 6) }

// The files in testdata stand for users' files: never write them again.
func TestStoredModelsKeepTheirMeaning(t *testing.T) {
	for _, c := range []struct{ path, fingerprint, codes, decoded string }{
		{"testdata/v1/hash.bahash", "d6b8304cd862e04060e02100afb4a6cb", "b3f0ac30d840acb03bf004305ac0b3d0", "[-4.07 0.20 0.63 -0.21 -3.04 -1.46]"},
		{"testdata/v1/quantize.bahash", "6ebb1087889c9952aa64a4cec7e39bef", "609083b0dde0a8207e30981055607300", "[-2.64 -0.99 1.31 0.48 -5.00 0.40]"},
		{"testdata/v2/hidden.bahash", "b67c0bed11fbe552ee1152a05c8afd79", "8c805d40b3001d00cd807c40c3008880", "[-4.11 -0.79 0.38 0.26 -3.77 0.06]"},
		{"testdata/v2/hidden-bytes.bahash", "de282c552cb2a560e569e28d497599ee", "fe00790000407900ea803d0081c0ee40", "[-0.95 -0.34 0.98 0.34 -4.45 -1.16]"},
		{"testdata/v2/cells.bahash", "a821593d54b1e0549cd3ab72ab915054", "dd5081e00e708170d0e08a0038e0efd0", "[-2.59 0.39 0.78 0.33 -5.19 0.18]"},
		{"testdata/v2/inner-product.bahash", "f2090f1584515a2cdf07ed57e8b29222", "9d6fac817ab5b8c5a47bd02860590d76", "[-2.39 -0.42 -0.14 -0.04 -4.39 -0.08]"},
	} {
		model := must(hashing.Load(c.path))
		codes := must(model.Encode(t.Context(), dense.Rows(storedVectors(), 0, 8)))
		got := fmt.Sprintf("%.16x %x %.2f", model.Fingerprint(), codes.Data, dense.Row(must(model.Decode(codes)), 0))
		if want := c.fingerprint + " " + c.codes + " " + c.decoded; got != want || len(model.History()) == 0 {
			t.Errorf("%s: got %s and %d steps, want %s", c.path, got, len(model.History()), want)
		}
	}
	// With 136 bits for 6 dimensions, many codes are as good, and rounding decides among them.
	quick := must(hashing.Load("testdata/v2/quick.bahash"))
	if got, loss := fmt.Sprintf("%.16x", quick.Fingerprint()), relativeError(t, quick, storedVectors()); got != "387b5ee59ca0b2020e956f60fe7ca7ab" || !(loss < 0.02) {
		t.Errorf("the model with the quick z-step has the fingerprint %s, and an error of %v of the variance", got, loss)
	}
}

func TestStoredCheckpointsResume(t *testing.T) {
	paths := must(filepath.Glob("testdata/v*/*.checkpoint"))
	if len(paths) == 0 {
		t.Fatal("there are no stored checkpoints")
	}
	for _, path := range paths {
		c := must(hashing.LoadCheckpoint(path))
		options := c.Options()
		options.Resume = c
		model := train(t, storedVectors(), options)
		if steps := model.History(); len(c.History()) == 0 || !slices.Equal(steps[:len(c.History())], c.History()) {
			t.Errorf("%s: the training did not go on from the stored steps", path)
		}
		if got := relativeError(t, model, storedVectors()); !(got < 0.3) {
			t.Errorf("%s: the error is %v of the variance", path, got)
		}
	}
}

func TestSaveAndLoad(t *testing.T) {
	eachSearchCase(t, func(t *testing.T, c searchCase) {
		path := filepath.Join(t.TempDir(), "model")
		if err := c.model.Save(path); err != nil {
			t.Fatal(err)
		}
		model := must(hashing.Load(path))
		if !bytes.Equal(must(model.Encode(t.Context(), c.base)).Data, c.codes.Data) || !bytes.Equal(stored(model), stored(c.model)) {
			t.Error("the loaded model differs")
		}
	})
}

var readers = map[string]func([]byte) error{
	"testdata/v1/quantize.bahash": func(file []byte) error {
		_, err := hashing.Read(bytes.NewReader(file))
		return err
	},
	"testdata/v1/hash.checkpoint": func(file []byte) error {
		_, err := hashing.ReadCheckpoint(bytes.NewReader(file))
		return err
	},
}

func TestAnyDamageIsDetected(t *testing.T) {
	skipIfShort(t)
	for path, read := range readers {
		file := must(os.ReadFile(path))
		if err := read(file); err != nil {
			t.Fatal(err)
		}
		for at := range file {
			flipped := slices.Clone(file)
			flipped[at] ^= 1 << (at % 8)
			for _, damaged := range [][]byte{flipped, file[:at], slices.Concat(file[:at], file[at+1:])} {
				if err := read(damaged); err == nil || at > 0 && !strings.Contains(err.Error(), "damaged") {
					t.Fatalf("%s, damaged at byte %d: got %v", path, at, err)
				}
			}
		}
		wantError(t, read(append(file, 0)), "damaged")
	}
}

// signed appends the checksum, so that a changed file gets past it.
func signed(body []byte) []byte {
	sum := sha256.Sum256(body)
	return slices.Concat(body, sum[:])
}

func unsigned(path string) []byte {
	file := must(os.ReadFile(path))
	return file[:len(file)-sha256.Size]
}

func TestOtherFilesAreNamed(t *testing.T) {
	for path, read := range readers {
		newer, greedy := unsigned(path), unsigned(path)
		newer[8] = 4
		greedy[26] = 1 // the header's length
		wantError(t, read(signed(newer)), "format version 4, newer")
		wantError(t, read(signed(greedy)), "claims more than the file holds")
		wantError(t, read(nil), "empty")
		wantError(t, read([]byte("version https://")), "Git LFS")
	}
	_, err := hashing.Load("testdata/v1/hash.checkpoint")
	wantError(t, err, "hash.checkpoint: this is a training checkpoint")
	_, err = hashing.LoadCheckpoint("testdata/v1/hash.bahash")
	wantError(t, err, "hash.bahash: this is a model")
}

func addSeeds(f *testing.F, pattern string) {
	for _, path := range must(filepath.Glob(pattern)) {
		f.Add(unsigned(path))
	}
}

// Whatever is taken for a model must be usable, and be written back unchanged in meaning.
func FuzzModel(f *testing.F) {
	addSeeds(f, "testdata/v*/*.bahash")
	f.Fuzz(func(t *testing.T, body []byte) {
		model, err := hashing.Read(bytes.NewReader(signed(body)))
		if err != nil {
			return
		}
		if again := must(hashing.Read(bytes.NewReader(stored(model)))); again.Fingerprint() != model.Fingerprint() {
			t.Fatal("writing the model changes it")
		}
		x := vectors(3, model.Dim())
		codes, err := model.Encode(t.Context(), x)
		if index := model.NewIndex(); err == nil && index.Add(t.Context(), codes, nil) == nil {
			if found, err := index.Search(t.Context(), x, hashing.SearchOptions{}); err == nil && len(found[0]) != 3 {
				t.Fatalf("found %d of 3 codes", len(found[0]))
			}
		}
	})
}

// Resuming from whatever is taken for a checkpoint must end in an error or a sound model.
func FuzzCheckpoint(f *testing.F) {
	addSeeds(f, "testdata/v*/*.checkpoint")
	f.Fuzz(func(t *testing.T, body []byte) {
		c, err := hashing.ReadCheckpoint(bytes.NewReader(signed(body)))
		if err != nil || c.Options().Bits > 64 || c.Options().Iterations > 10 {
			return
		}
		options := c.Options()
		options.Resume = c
		if model, err := hashing.Train(t.Context(), storedVectors(), options); err == nil {
			must(hashing.Read(bytes.NewReader(stored(model))))
		}
	})
}
