package hashing_test

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/internal/atomicfile"
	"github.com/bahash/bahash/internal/kernel/dense"
)

func gaussian(rows, dim int, seed uint64) hashing.Matrix {
	return dense.Gaussian(rows, dim, rand.New(rand.NewPCG(seed, 0)))
}

// create returns an empty store, which the test closes, and its path.
func create[ID hashing.StoreID](t testing.TB, sample hashing.Matrix, opts hashing.StoreOptions) (*hashing.Store[ID], string) {
	path := filepath.Join(t.TempDir(), "test.bhi")
	s := must(hashing.CreateStore[ID](t.Context(), path, sample, opts))
	t.Cleanup(func() { check(s.Close()) })
	return s, path
}

func open[ID hashing.StoreID](t testing.TB, path string) *hashing.Store[ID] {
	s := must(hashing.OpenStore[ID](path))
	t.Cleanup(func() { check(s.Close()) })
	return s
}

// built returns a store of x, whose ids are row numbers.
func built(t testing.TB, x hashing.Matrix, opts hashing.StoreOptions, attributes ...hashing.Attributes) (*hashing.Store[int64], string) {
	path := filepath.Join(t.TempDir(), "test.bhi")
	s := must(hashing.BuildStore(t.Context(), path, opts, hashing.Batches(hashing.StoreBatch[int64]{Vectors: x, Attributes: attributes})))
	t.Cleanup(func() { check(s.Close()) })
	return s, path
}

func wantOnly(t *testing.T, path string) {
	t.Helper()
	if left := must(os.ReadDir(filepath.Dir(path))); len(left) != 1 {
		t.Errorf("the folder holds %v", left)
	}
}

func wantRows(t *testing.T, path string, rows int) {
	t.Helper()
	if got := open[string](t, path).Info().Rows; got != rows {
		t.Errorf("%s has %d rows, want %d", path, got, rows)
	}
}

func TestStoreGrowsFromEmptyLikeAFreshOne(t *testing.T) {
	skipIfShort(t)
	hashing.UseDisk(t, quickDisk{}, 128)
	ctx, x := t.Context(), gaussian(4000, 32, 1)
	for i := range x.Rows { // the rows come by class
		dense.Row(x, i)[i/500] += 10
	}
	s, path := create[int64](t, hashing.Matrix{}, hashing.StoreOptions{})
	if hits := must(s.Search(ctx, dense.Rows(x, 0, 1), hashing.StoreSearch[int64]{})); len(hits[0]) != 0 {
		t.Errorf("an empty store gave %v", hits)
	}
	fresh, _ := built(t, x, hashing.StoreOptions{})
	for range 2 { // the second round replaces every row
		for lo := 0; lo < x.Rows; lo += 100 {
			ids := make([]int64, 100)
			for i := range ids {
				ids[i] = int64(lo + i)
			}
			check(s.Add(ctx, dense.Rows(x, lo, lo+100), ids))
		}
		check(s.Close())
		s = open[int64](t, path)
		got, want := s.Info(), fresh.Info()
		if got.Rows != x.Rows || got.Segments > 3 || got.TailRows >= 128 || 2*got.Model.Cells() < want.Model.Cells() || 2*got.FileSize > 3*want.FileSize {
			t.Errorf("got %+v with %d cells, and fresh %+v", got, got.Model.Cells(), want)
		}
	}
	check(s.Compact(ctx))
	if got := s.Info(); got.Segments != 1 || got.TailRows != 0 || 10*got.FileSize > 11*fresh.Info().FileSize {
		t.Errorf("compacting left %+v", got)
	}
}

func TestSmallChangeWritesLittle(t *testing.T) {
	s, _ := built(t, gaussian(3000, 8, 1), hashing.StoreOptions{})
	before := s.Info().FileSize
	check(s.Add(t.Context(), gaussian(1, 8, 2), nil))
	must(s.Remove(t.Context(), 5))
	if grown := s.Info().FileSize - before; grown <= 0 || grown > 300 {
		t.Errorf("the file grew by %d bytes", grown)
	}
}

func TestStoreIsSafeForAllAtOnce(t *testing.T) {
	hashing.UseDisk(t, quickDisk{}, 16)
	ctx, x := t.Context(), gaussian(300, 4, 1)
	s, path := built(t, x, hashing.StoreOptions{})
	must(s.Remove(ctx, 0))
	var writers, readers sync.WaitGroup
	for range 2 {
		readers.Go(func() {
			for {
				hits, err := s.Search(ctx, dense.Rows(x, 0, 1), hashing.StoreSearch[int64]{K: 1, Probes: 2, Shortlist: 9})
				if _, failure := s.Has(5); errors.Is(cmp.Or(err, failure, s.Refresh()), fs.ErrClosed) {
					return
				} else if err != nil || hits[0][0].ID == 0 {
					t.Errorf("got %v, %v", hits, err)
					return
				}
				time.Sleep(100 * time.Microsecond)
			}
		})
	}
	handles := []*hashing.Store[int64]{s, s, open[int64](t, path), open[int64](t, path)}
	for i, writer := range handles {
		writers.Go(func() {
			for round := range int64(30) {
				id := 1000*int64(i+1) + 2*round
				check(writer.Add(ctx, dense.Rows(x, 1, 3), []int64{id, id + 1}))
				must(writer.Remove(ctx, id-2, id+1))
				if round == int64(7*i) {
					check(writer.Compact(ctx))
				}
			}
		})
	}
	writers.Wait()
	for _, handle := range handles {
		check(handle.Close())
	}
	readers.Wait()
	if got := open[int64](t, path).Info(); got.Rows != 299+4 || got.NextRow != 300+4*60 {
		t.Errorf("rows were lost, or came back: %+v", got)
	}
	wantOnly(t, path)
}

func TestSavesAtOnceAllWaitForTraining(t *testing.T) {
	hashing.UseDisk(t, quickDisk{}, 0)
	s, _ := built(t, gaussian(10, 16, 1), hashing.StoreOptions{})
	check(s.Add(t.Context(), gaussian(5000, 16, 2), nil))
	var savers sync.WaitGroup
	for range 3 {
		savers.Go(func() {
			if check(s.Save(t.Context())); s.Info().Model == nil {
				t.Error("Save returned before there was a model")
			}
		})
	}
	savers.Wait()
}

func TestStoresCreatedAtOnceLoseNoRows(t *testing.T) {
	path := filepath.Join(t.TempDir(), "test.bhi")
	var creators sync.WaitGroup
	var kept atomic.Int32
	for range 4 {
		creators.Go(func() {
			s := must(hashing.CreateStore[int64](t.Context(), path, hashing.Matrix{}, hashing.StoreOptions{}))
			if check(s.Add(t.Context(), gaussian(1, 3, 1), nil)); s.Close() == nil {
				kept.Add(1)
			}
		})
	}
	if creators.Wait(); kept.Load() != 1 {
		t.Errorf("%d stores were closed without an error", kept.Load())
	}
	wantRows(t, path, 1)
}

func TestSearchesAndChangesDoNotWaitForEachOther(t *testing.T) {
	ctx, x := t.Context(), gaussian(20, 3, 1)
	s, path := built(t, x, hashing.StoreOptions{})
	// A search that is stuck keeps its snapshot through a change and a new file.
	var once sync.Once
	hits := must(s.Search(ctx, dense.Rows(x, 7, 8), hashing.StoreSearch[int64]{K: 1, Filter: func(int64) bool {
		once.Do(func() {
			must(s.Remove(ctx, 7))
			check(s.Compact(ctx))
		})
		return true
	}}))
	if hits[0][0].ID != 7 || must(s.Has(7)) {
		t.Errorf("got %v", hits)
	}
	// A change that is stuck keeps nobody from searching, and honours its context.
	lock := must(atomicfile.Acquire(ctx, path))
	brief, cancel := context.WithTimeout(ctx, 20*time.Millisecond)
	defer cancel()
	stuck := make(chan error)
	go func() { stuck <- s.Add(brief, x, nil) }()
	must(s.Search(ctx, x, hashing.StoreSearch[int64]{}))
	if err := <-stuck; !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
	lock.Release()
	// While a change reads its rows, others write.
	other := open[int64](t, path)
	changed := must(s.Apply(ctx, hashing.Change[int64]{Add: func(add func(hashing.StoreBatch[int64]) error) error {
		return cmp.Or(other.Add(ctx, x, nil), add(hashing.StoreBatch[int64]{Vectors: x}))
	}}))
	if _, err := s.Search(brief, x, hashing.StoreSearch[int64]{}); changed.FirstRow != 40 || !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %+v and %v", changed, err)
	}
}

func TestANewStoreReplacesAnOldOneOnlyWhenItIsWhole(t *testing.T) {
	ctx, x := t.Context(), gaussian(30, 3, 1)
	_, path := built(t, x, hashing.StoreOptions{})
	_, err := hashing.BuildStore(ctx, path, hashing.StoreOptions{}, func(add func(hashing.StoreBatch[int64]) error) error {
		return cmp.Or(add(hashing.StoreBatch[int64]{Vectors: dense.Rows(x, 0, 5)}), errors.New("the source broke"))
	})
	wantError(t, err, "the source broke")
	for _, saves := range []bool{false, true} {
		s := must(hashing.CreateStore[int64](ctx, path, x, hashing.StoreOptions{}))
		check(s.Add(ctx, dense.Rows(x, 0, 5), nil))
		wantRows(t, path, 30)
		if saves {
			check(cmp.Or(s.Save(ctx), s.Add(ctx, dense.Rows(x, 0, 1), nil), s.Close()))
		} else {
			wantError(t, s.Close(), "closed before Save")
		}
		wantOnly(t, path)
	}
	wantRows(t, path, 6)
}

func TestSavingNeverLies(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("it needs links")
	}
	ctx, x := t.Context(), vectors(60, 6)
	s, first := built(t, x, hashing.StoreOptions{})
	dir := filepath.Dir(first)
	check(s.SaveAs(ctx, dir+"/./test.bhi"))
	wantError(t, s.SaveAs(ctx, filepath.Join(dir, "missing", "x.bhi")), "does not exist")

	// link/.. is the folder above where the link leads.
	check(cmp.Or(os.MkdirAll(dir+"/a/b", 0o777), os.Symlink(dir+"/a/b", dir+"/link"), s.SaveAs(ctx, dir+"/link/../test.bhi")))
	second := dir + "/a/test.bhi"
	must(s.Remove(ctx, 1))
	wantRows(t, first, 60)
	wantRows(t, second, 59)

	check(os.Remove(second))
	if _, err := s.Remove(ctx, 2); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a change to a removed file gave %v", err)
	}
	check(s.Save(ctx))
	wantRows(t, second, 59)

	// An index that was renamed into its place is the store's from then on, and keeps its rows.
	_, other := built(t, dense.Rows(x, 0, 7), hashing.StoreOptions{})
	check(cmp.Or(os.Rename(other, second), s.Save(ctx), s.Add(ctx, dense.Rows(x, 0, 1), nil)))
	wantRows(t, second, 8)
	_, narrow := built(t, gaussian(4, 2, 1), hashing.StoreOptions{})
	check(os.Rename(narrow, second))
	wantError(t, s.Add(ctx, x, nil), "do not suit")
	wantRows(t, second, 4)
}

func TestLargeChangeWaitsInAFile(t *testing.T) {
	ctx, x := t.Context(), vectors(18000, 512) // more than is held in memory
	s, path := create[int64](t, hashing.Matrix{}, hashing.StoreOptions{Model: train(t, dense.Rows(x, 0, 20), hashing.Options{Bits: 8, Method: hashing.LSH})})
	must(s.Apply(ctx, hashing.Change[int64]{Add: func(add func(hashing.StoreBatch[int64]) error) error {
		defer func() {
			if scratch := must(filepath.Glob(filepath.Join(filepath.Dir(path), ".*.tmp"))); len(scratch) != 1 {
				t.Errorf("the scratch files are %v", scratch)
			}
		}()
		return add(hashing.StoreBatch[int64]{Vectors: x})
	}}))
	for _, row := range must(s.Get([]int64{0, 16383, 16384, 17999}, hashing.Condition{})) {
		if !slices.Equal(row.Vector, dense.Row(x, int(row.ID))) {
			t.Errorf("row %d differs", row.ID)
		}
	}
	brief, cancel := context.WithCancel(ctx)
	cancel()
	wantError(t, s.Save(brief), "canceled") // which stops the compacting
	check(s.Close())
	wantOnly(t, path)
}

func TestVeryWideRowsNeedNoModel(t *testing.T) {
	skipIfShort(t)
	x := gaussian(12, 1<<20, 1)
	s, _ := built(t, x, hashing.StoreOptions{})
	if hits := must(s.Search(t.Context(), dense.Rows(x, 3, 4), hashing.StoreSearch[int64]{})); hits[0][0].ID != 3 {
		t.Errorf("got %v", hits)
	}
	_, err := hashing.Train(t.Context(), x, hashing.Options{})
	wantError(t, err, "at most 65536")
	_, err = hashing.CreateStore[int64](t.Context(), filepath.Join(t.TempDir(), "x.bhi"), x, hashing.StoreOptions{Keep: hashing.KeepNone})
	wantError(t, err, "at most 65536")
}

func TestStoreRefusesMisuse(t *testing.T) {
	ctx, x := t.Context(), gaussian(30, 3, 1)
	s, path := create[string](t, x, hashing.StoreOptions{})
	two, bad := dense.Rows(x, 0, 2), gaussian(2, 3, 2)
	bad.Data[4] = float32(math.NaN())
	check(s.Add(ctx, two, []string{"a", "3"}))
	model := train(t, x, hashing.Options{Bits: 3, Method: hashing.LSH})
	withModel, _ := create[string](t, x, hashing.StoreOptions{Model: model})
	codes := hashing.StoreBatch[string]{Codes: must(model.Encode(ctx, two)), IDs: []string{"b", "c"}}
	batches := func(s *hashing.Store[string], b ...hashing.StoreBatch[string]) error {
		_, err := s.Apply(ctx, hashing.Change[string]{Remove: []string{"a"}, Add: hashing.Batches(b...)})
		return err
	}
	search := func(q hashing.Matrix, o hashing.StoreSearch[string]) error { _, err := s.Search(ctx, q, o); return err }
	creating := func(path string, x hashing.Matrix, o hashing.StoreOptions) error {
		_, err := hashing.CreateStore[int64](ctx, path, x, o)
		return err
	}
	_, asIntegers := hashing.OpenStore[int64](path)
	_, missing := hashing.OpenStore[int64](path + "x")
	again := hashing.StoreBatch[string]{Vectors: two, IDs: []string{"b", "c"}}
	for part, err := range map[string]error{
		"1 ids for 2 rows":          s.Add(ctx, two, []string{"b"}),
		`row 1: its id, "b"`:        s.Add(ctx, two, []string{"b", "b"}),
		`row 2: its id, "b"`:        batches(s, again, again),
		"row 1: it has no id":       s.Add(ctx, two, nil),
		"row 1: value 1 is NaN":     s.Add(ctx, bad, []string{"b", "c"}),
		"have 4 dimensions":         s.Add(ctx, gaussian(1, 4, 1), nil),
		"attributes of 1 rows":      s.Add(ctx, two, again.IDs, "{}"),
		"row 1: its attributes are": s.Add(ctx, two, again.IDs, "{}", "{"),
		"must be a JSON object":     s.Add(ctx, two, again.IDs, "[1]", ""),
		"codes need the model":      batches(s, codes),
		"codes alone":               batches(withModel, codes),
		"gaps":                      batches(s, hashing.StoreBatch[string]{Vectors: two, Gaps: []int{3}}),
		"between 0 and 1":           search(two, hashing.StoreSearch[string]{Recall: math.NaN()}),
		"negative":                  search(two, hashing.StoreSearch[string]{K: -1}),
		"too short":                 search(two, hashing.StoreSearch[string]{Shortlist: 3}),
		"whose metric is cosine":    search(two, hashing.StoreSearch[string]{Within: hashing.MinCosine(0.5)}),
		"0 or more":                 search(two, hashing.StoreSearch[string]{Within: hashing.MaxDistance(-1)}),
		"row 1: value":              search(bad, hashing.StoreSearch[string]{}),
		"needs rows to train on":    creating(path, hashing.Matrix{}, hashing.StoreOptions{Keep: hashing.KeepNone}),
		"queries have 4":            creating(path, x, hashing.StoreOptions{Queries: gaussian(1, 4, 1)}),
		"does not exist":            creating(filepath.Join(path+"x", "a"), x, hashing.StoreOptions{}),
		"not a regular file":        creating(filepath.Dir(path), x, hashing.StoreOptions{}),
		"open it as a Store[strin":  asIntegers,
		"test.bhix":                 missing,
		"not open":                  new(hashing.Store[int64]).Save(ctx),
	} {
		wantError(t, err, part)
	}
	if !errors.Is(missing, fs.ErrNotExist) {
		t.Errorf("a missing file gave %v", missing)
	}
	if about := s.Info(); about.Rows != 2 || about.NextRow != 2 {
		t.Errorf("failed calls left %+v", about)
	}
	wantOnly(t, path)
}
