package hashing_test

import (
	"cmp"
	"encoding/binary"
	"errors"
	"flag"
	"fmt"
	"hash/crc32"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"testing"

	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// The stored indexes hold vectors(40, 4) but for row 3, and call row 7 by an id.
var storedIndexes = map[string]string{
	"v1/cells-text.bhi": "seven", "v1/cosine-float16.bhi": "-7", "v1/hash-none.bhi": "7",
	"v2/float16.bhi": "seven", "v2/none.bhi": "seven",
}

func copyOfStored(t testing.TB, name string) string {
	path := filepath.Join(t.TempDir(), "stored.bhi")
	check(os.WriteFile(path, must(os.ReadFile(filepath.Join("testdata", name))), 0o666))
	return path
}

func allRows(t *testing.T, s *hashing.Store[string]) (records []hashing.Record[string]) {
	for record, err := range s.Rows(t.Context(), hashing.Condition{}) {
		records = append(records, must(record, err))
	}
	return records
}

func TestStoredIndexesOpenAndMigrate(t *testing.T) {
	ctx, x := t.Context(), vectors(40, 4)
	for name, id := range storedIndexes {
		path := copyOfStored(t, name)
		s := open[string](t, path)
		before, fingerprint := allRows(t, s), s.Info().Model.Fingerprint()
		for _, version := range []int{int(name[1] - '0'), 2} {
			check(s.Verify(ctx))
			about := s.Info()
			for _, opts := range []hashing.StoreSearch[string]{{K: 1, Probes: 1}, {K: 1, Warn: func(string) {}}} {
				if got := must(s.Search(ctx, dense.Rows(x, 7, 8), opts))[0][0]; got.ID != id || got.Row != 7 || got.Distance > 1e-5 && name != "v2/none.bhi" {
					t.Errorf("%s: found %v", name, got)
				}
			}
			if _, err := s.Apply(ctx, hashing.Change[string]{RemoveWhere: hashing.Where("typo")}); err == nil || s.Info().Version != version {
				t.Errorf("%s: a wrong change gave %v, and version %d", name, err, s.Info().Version)
			}
			if about.Rows != 39 || about.NextRow != 40 || about.Version != version || about.Model.Fingerprint() != fingerprint || !reflect.DeepEqual(allRows(t, s), before) {
				t.Errorf("%s: got %+v", name, about)
			}
			must(s.Remove(ctx, "nobody"))
			s = open[string](t, path)
		}
		if name[1] == '2' && must(s.Count(hashing.Where(`"odd" in tags and n >= 20`))) != 10 {
			t.Errorf("%s has other attributes", name)
		}
		wantOnly(t, path)
	}
}

var rewrite = flag.Bool("write-stored-indexes", false, "write the files of the newest version in testdata, which only a new version may do")

// lived returns an index with two segments, a dead one, a tail and removed rows.
func lived(t *testing.T, opts hashing.StoreOptions) string {
	hashing.UseDisk(t, quickDisk{}, 4)
	ctx, x := t.Context(), vectors(40, 4)
	batch := func(lo, hi int) hashing.Feed[string] {
		b := hashing.StoreBatch[string]{Vectors: dense.Rows(x, lo, hi)}
		for row := lo; row < hi; row++ {
			b.IDs = append(b.IDs, cmp.Or(map[int]string{7: "seven"}[row], fmt.Sprint(row)))
			b.Attributes = append(b.Attributes, hashing.Attributes(fmt.Sprintf(`{"n": %d, "tags": [%q]}`, row, []string{"even", "odd"}[row%2])))
		}
		return hashing.Batches(b)
	}
	path := filepath.Join(t.TempDir(), "test.bhi")
	s := must(hashing.BuildStore(ctx, path, opts, batch(0, 34)))
	must(s.Apply(ctx, hashing.Change[string]{Add: batch(34, 38)}))
	check(s.Save(ctx))
	must(s.Apply(ctx, hashing.Change[string]{Add: batch(38, 40), Remove: []string{"3"}}))
	check(s.Close())
	return path
}

// use opens a file, searches it, and verifies it.
func use(t *testing.T, path string, queries hashing.Matrix) (hits [][]hashing.Hit[string], searching, verifying error) {
	s, err := hashing.OpenStore[string](path)
	if err != nil {
		return nil, err, err
	}
	defer func() { check(s.Close()) }()
	hits, searching = s.Search(t.Context(), queries, hashing.StoreSearch[string]{K: 3, Probes: 1, Attributes: true})
	return hits, searching, s.Verify(t.Context())
}

func TestStoreDetectsDamage(t *testing.T) {
	paths := []string{lived(t, hashing.StoreOptions{Keep: hashing.KeepFloat16}), lived(t, hashing.StoreOptions{Keep: hashing.KeepNone, Warn: func(string) {}})}
	if *rewrite {
		check(cmp.Or(os.Rename(paths[0], "testdata/v2/float16.bhi"), os.Rename(paths[1], "testdata/v2/none.bhi")))
		t.Skip("written")
	}
	query := dense.Rows(vectors(40, 4), 9, 10)
	for _, path := range append(paths, copyOfStored(t, "v1/cells-text.bhi")) {
		want, _, _ := use(t, path, query)
		data, file := must(os.ReadFile(path)), must(os.OpenFile(path, os.O_WRONLY, 0))
		for at, b := range data {
			if at%4096 > 40 && at < len(data)-400 && at%61 != 0 {
				continue
			}
			must(file.WriteAt([]byte{b ^ 1<<(at%8)}, int64(at)))
			got, searching, verifying := use(t, path, query)
			if verifying == nil || searching == nil && !reflect.DeepEqual(got, want) || at > 16 && !errors.Is(verifying, hashing.ErrDamaged) {
				t.Fatalf("with byte %d changed: got %v, %v and %v", at, got, searching, verifying)
			}
			must(file.WriteAt([]byte{b}, int64(at)))
		}
		check(file.Close())
		for _, short := range [][]byte{nil, data[:5], data[:4100], data[1:], data[:len(data)-1], data[:len(data)-4100], slices.Concat(data[:4096], data[4097:], []byte{0})} {
			check(os.WriteFile(path, short, 0o666))
			if _, _, verifying := use(t, path, query); verifying == nil {
				t.Errorf("%d of %d bytes passed", len(short), len(data))
			}
		}
	}
}

func TestDamageGetsNoNewChecksum(t *testing.T) {
	_, path := built(t, gaussian(3000, 8, 1), hashing.StoreOptions{})
	data := must(os.ReadFile(path))
	data[20_000] ^= 1 // in a vector
	check(os.WriteFile(path, data, 0o666))
	s := must(hashing.OpenStore[int64](path))
	must(s.Remove(t.Context(), 0))
	for _, err := range []error{s.Compact(t.Context()), s.SaveAs(t.Context(), path+"2")} {
		if !errors.Is(err, hashing.ErrDamaged) {
			t.Errorf("got %v", err)
		}
	}
	check(s.Close())
	wantOnly(t, path)
}

func TestStoreSurvivesBeingOverwrittenWhileOpen(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows does not let a mapped file shrink")
	}
	x := gaussian(3000, 4, 1)
	_, larger := built(t, gaussian(5000, 4, 2), hashing.StoreOptions{})
	_, alike := built(t, gaussian(3000, 4, 3), hashing.StoreOptions{})
	for _, content := range [][]byte{nil, must(os.ReadFile(larger)), must(os.ReadFile(alike))} {
		first, path := built(t, x, hashing.StoreOptions{})
		second, opts := open[int64](t, path), hashing.StoreSearch[int64]{Probes: 2, Shortlist: 20}
		must(first.Search(t.Context(), x, opts))
		check(os.WriteFile(path, content, 0o666))
		_, searching := first.Search(t.Context(), x, opts)
		_, getting := first.Get([]int64{1}, hashing.Condition{})
		for _, err := range []error{searching, getting, second.Verify(t.Context())} {
			if !errors.Is(err, hashing.ErrDamaged) {
				t.Errorf("got %v", err)
			}
		}
		if err := first.Refresh(); (err == nil) != (content != nil) {
			t.Errorf("catching up with %d bytes gave %v", len(content), err)
		}
	}
}

// mendChecksums gives a changed file the checksums that its bytes need, wherever the original has one that its own bytes need.
func mendChecksums(original, changed []byte) {
	const page, logStart = 4096, 8192
	table, order := crc32.MakeTable(crc32.Castagnoli), binary.LittleEndian
	for start := 0; start < len(original); start += page { // a segment is some pages, and then their checksums
		for pages := 1; start+pages*(page+4) <= len(original); pages++ {
			sums := start + pages*page
			if order.Uint32(original[sums:]) != crc32.Checksum(original[start:start+page], table) {
				continue
			}
			for i := range pages {
				order.PutUint32(changed[sums+4*i:], crc32.Checksum(changed[start+i*page:][:page], table))
			}
		}
	}
	if original[8] == 1 {
		return
	}
	var sum uint32
	for at := int(order.Uint64(original[16:])); at >= logStart && at < len(original); at += 4 {
		end := at + 16 + int(order.Uint64(original[at:])+order.Uint64(original[at+8:]))
		sum = crc32.Update(sum, table, changed[at:end])
		order.PutUint32(changed[end:], sum)
		at = end
	}
	order.PutUint32(changed[32:], sum)
	order.PutUint32(changed[36:], crc32.Checksum(changed[16:36], table))
}

// FuzzOpenStore overwrites a part of a stored index, and mends the checksums so as to get past them.
func FuzzOpenStore(f *testing.F) {
	hashing.UseDisk(f, quickDisk{}, 8)
	var originals [][]byte
	for _, name := range slices.Sorted(maps.Keys(storedIndexes)) {
		data := must(os.ReadFile(filepath.Join("testdata", name)))
		for at := len(data) - 1; at > 0; at -= 1 + len(data)/40 {
			f.Add(uint8(len(originals)), uint16(at), []byte("9"))
		}
		originals = append(originals, data)
	}
	path := filepath.Join(f.TempDir(), "fuzz.bhi")
	f.Fuzz(func(t *testing.T, which uint8, at uint16, patch []byte) {
		original := originals[int(which)%len(originals)]
		data := slices.Clone(original)
		copy(data[int(at)%len(data):], patch)
		mendChecksums(original, data)
		check(os.WriteFile(path, data, 0o666))
		s, err := hashing.OpenStore[string](path)
		if err != nil {
			return
		}
		defer func() { _ = s.Close() }()
		ctx, x := t.Context(), vectors(9, min(s.Info().Dim, 100))
		for _, opts := range []hashing.StoreSearch[string]{
			{Probes: 1, Filter: func(id string) bool { return id != "" }}, {Recall: 1, Attributes: true}, {Where: hashing.Where("n > 3"), Among: []string{"7", "seven"}},
		} {
			opts.Warn = func(string) {}
			_, _ = s.Search(ctx, x, opts)
		}
		_, err = s.Remove(ctx, "seven", "7")
		if cmp.Or(err, s.Verify(ctx), s.Add(ctx, x, nil), s.Compact(ctx)) == nil {
			check(s.Verify(ctx))
		}
	})
}
