package hashing_test

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/internal/kernel/dense"
)

type plainRow struct {
	number int64
	vector []float32
	colour int // 0 for a row without attributes
}

func (r plainRow) attributes() hashing.Attributes {
	if r.colour == 0 {
		return ""
	}
	return hashing.Attributes(fmt.Sprintf(`{"colour":%d}`, r.colour))
}

// A plainStore is what a store should hold.
type plainStore struct {
	rows     map[string]plainRow
	next     int64
	coloured bool
}

// randomChange returns a change, and the store and the counts that it should give.
func (p plainStore) randomChange(random *rand.Rand, step int) (c hashing.Change[string], after plainStore, want hashing.Changed[string]) {
	// Ids begin as row numbers, then are any integers, and at last text too.
	someID := func() string {
		return []string{"", "-", "t", "0"}[random.IntN(min(1+step/12, 4))] + strconv.Itoa(1+random.IntN(150))
	}
	after, want.FirstRow = plainStore{maps.Clone(p.rows), p.next, p.coloured}, p.next
	for range random.IntN(12) {
		c.Remove = append(c.Remove, someID())
	}
	colour := -1
	if p.coloured && random.IntN(10) == 0 {
		colour = 1 + random.IntN(3)
		c.RemoveWhere = hashing.Where("colour == $c", hashing.Param("c", colour))
	}
	maps.DeleteFunc(after.rows, func(id string, row plainRow) bool { return slices.Contains(c.Remove, id) || row.colour == colour })
	want.Removed = len(p.rows) - len(after.rows)

	b := hashing.StoreBatch[string]{Vectors: dense.New(random.IntN(1+random.IntN(50)), 5)}
	for i := range b.Vectors.Data {
		b.Vectors.Data[i] = float32(random.IntN(9)-4) * float32(min(1, random.IntN(3))) // exact in float16, with ties and zero vectors
	}
	for len(b.Attributes) < b.Vectors.Rows {
		id, row := someID(), plainRow{after.next, dense.Row(b.Vectors, len(b.Attributes)), random.IntN(4) * min(step/4, 1)}
		if step < 8 {
			id = fmt.Sprint(after.next)
		} else if slices.Contains(b.IDs, id) {
			continue
		} else {
			b.IDs = append(b.IDs, id)
		}
		if _, was := after.rows[id]; was {
			want.Replaced++
		}
		b.Attributes = append(b.Attributes, row.attributes())
		after.rows[id], after.next, after.coloured = row, after.next+1, after.coloured || row.colour > 0
	}
	c.Add, want.Added = hashing.Batches(b), b.Vectors.Rows-want.Replaced
	return c, after, want
}

// isIn reports whether a store has just these rows.
func (p plainStore) isIn(t *testing.T, s *hashing.Store[string]) bool {
	about := s.Info()
	for record, err := range s.Rows(t.Context(), hashing.Condition{}) {
		check(err)
		want, ok := p.rows[record.ID]
		exact := about.Keep != hashing.KeepNone && about.Metric != hashing.Cosine
		if !ok || record.Row != want.number || record.Attributes != want.attributes() || exact && !slices.Equal(record.Vector, want.vector) {
			return false
		}
	}
	return about.Rows == len(p.rows) && about.NextRow == p.next
}

// TestStoreAgainstMap makes random changes through two handles, on a disk that sometimes
// fills up, and opens all that a crash could have left at any write or flush.
func TestStoreAgainstMap(t *testing.T) {
	sample := gaussian(200, 5, 1)
	for name, opts := range map[string]hashing.StoreOptions{
		"float32": {},
		"float16": {Keep: hashing.KeepFloat16, Queries: gaussian(3, 5, 2)},
		"none":    {Keep: hashing.KeepNone},
		"cosine":  {Metric: hashing.Cosine},
		"ip":      {Metric: hashing.InnerProduct},
		"hash":    {Model: train(t, sample, hashing.Options{Bits: 5, Method: hashing.ITQ})},
	} {
		t.Run(name, func(t *testing.T) {
			if name != "float32" && name != "none" {
				skipIfShort(t)
			}
			ctx, random := t.Context(), rand.New(rand.NewPCG(3, uint64(len(name))))
			disk := &crashDisk{t: t, path: filepath.Join(t.TempDir(), "test.bhi"), random: rand.New(rand.NewPCG(4, 4)), room: -1}
			if name == "float32" || !testing.Short() && (name == "none" || name == "float16") {
				disk.seen = map[[32]byte]bool{}
			}
			hashing.UseDisk(t, disk, 32)
			check(must(hashing.CreateStore[string](ctx, disk.path, sample, opts)).Close())
			handles := []*hashing.Store[string]{open[string](t, disk.path), open[string](t, disk.path)}
			now := plainStore{rows: map[string]plainRow{}}
			for step := range 70 {
				s := handles[random.IntN(2)]
				change, after, want := now.randomChange(random, step)
				if random.IntN(4) == 0 {
					disk.failAfter(random.IntN(12), random.IntN(2) == 0)
				}
				got, err := s.Apply(ctx, change)
				crashes := disk.take()
				var compacting error
				if random.IntN(15) == 0 {
					compacting = s.Compact(ctx)
				}
				compacting = errors.Join(compacting, s.Save(ctx))
				if failed := disk.failAfter(-1, false); (err != nil || compacting != nil) && (!failed || !errors.Is(cmp.Or(err, compacting), syscall.ENOSPC)) {
					t.Fatalf("step %d: %v and %v", step, err, compacting)
				}
				if got.Unknown = nil; err == nil && fmt.Sprint(got) != fmt.Sprint(want) {
					t.Fatalf("step %d: got %+v, want %+v", step, got, want)
				}
				afterCrashes(t, crashes, now, after)
				switch {
				case err == nil:
					now = after
				case strings.Contains(err.Error(), "may yet be on the disk"):
					// The next commit settles that.
					afterCrashes(t, disk.take(), now, after)
					if check(s.Refresh()); after.isIn(t, s) {
						now = after
					}
					check(s.Compact(ctx))
					disk.take()
				}
				afterCrashes(t, disk.take(), now)
				if random.IntN(10) == 0 {
					check(handles[0].Close())
					handles[0] = open[string](t, disk.path)
				}
				s = handles[random.IntN(2)]
				check(cmp.Or(s.Refresh(), s.Verify(ctx)))
				compareWithMap(t, s, now, gaussian(1, 5, uint64(step)))
			}
			wantOnly(t, disk.path)
		})
	}
}

// afterCrashes wants each file to be sound and to hold one of the states, and some of them to take a change.
func afterCrashes(t *testing.T, files [][]byte, states ...plainStore) {
	t.Helper()
	t.Run("crashes", func(t *testing.T) {
		hashing.UseDisk(t, quickDisk{}, 0)
		path := filepath.Join(t.TempDir(), "crashed.bhi")
		for i, content := range files {
			check(os.WriteFile(path, content, 0o666))
			s := must(hashing.OpenStore[string](path))
			check(s.Verify(t.Context()))
			if !slices.ContainsFunc(states, func(p plainStore) bool { return p.isIn(t, s) }) {
				t.Fatalf("crash %d of %d left %+v", i, len(files), s.Info())
			}
			if i%3 == 0 {
				check(s.Add(t.Context(), gaussian(1, 5, 1), []string{"new"}))
				check(s.Verify(t.Context()))
			}
			check(s.Close())
		}
	})
}

// compareWithMap asks for all rows, and for the nearest few that pass a filter.
func compareWithMap(t *testing.T, s *hashing.Store[string], plain plainStore, query hashing.Matrix) {
	t.Helper()
	about, rows := s.Info(), plain.rows
	distance := func(vector []float32) float64 {
		x := dense.View(vector, 1, len(vector))
		if about.Keep == hashing.KeepNone {
			vector = must(about.Model.Decode(must(about.Model.Encode(t.Context(), x)))).Data
		}
		switch product := float64(dense.Dot(vector, query.Data)); about.Metric {
		case hashing.InnerProduct:
			return -product
		case hashing.Cosine:
			return 2 - 2*product/max(dense.Norm(vector)*dense.Norm(query.Data), 1e-30)
		}
		return dense.SquaredDistance(vector, query.Data)
	}
	all := must(s.Search(t.Context(), query, hashing.StoreSearch[string]{K: math.MaxInt, Probes: 1, Attributes: true}))[0]
	if len(all) != len(rows) || !plain.isIn(t, s) {
		t.Fatalf("found %d of %d rows, want %d", len(all), about.Rows, len(rows))
	}
	for i, h := range all {
		want, ok := rows[h.ID]
		if !ok || h.Row != want.number || h.Attributes != want.attributes() || !must(s.Has(h.ID)) || i%16 == 0 && math.Abs(h.Distance-distance(want.vector)) > 1e-3 {
			t.Fatalf("found %v, want %v", h, want)
		}
		if i > 0 && cmp.Or(cmp.Compare(all[i-1].Distance, h.Distance), cmp.Compare(all[i-1].Row, h.Row)) >= 0 {
			t.Fatalf("%v comes before %v", all[i-1], h)
		}
	}
	opts := hashing.StoreSearch[string]{K: 5, Filter: func(id string) bool { return id[len(id)-1] >= '7' }, Warn: func(string) {}}
	if plain.coloured {
		opts.Where = hashing.Where("colour != 2")
	}
	passes := func(id string) bool { return opts.Filter(id) && rows[id].colour != 2 }
	want := slices.DeleteFunc(all, func(h hashing.Hit[string]) bool { return !passes(h.ID) })
	for _, opts.Recall = range []float64{0.5, 1} {
		got := must(s.Search(t.Context(), query, opts))[0]
		if len(got) != min(5, len(want)) {
			t.Fatalf("a filter that passes %d rows gave %v", len(want), got)
		}
		for i, h := range got {
			if _, ok := rows[h.ID]; !ok || !passes(h.ID) || opts.Recall == 1 && math.Abs(h.Distance-want[i].Distance) > 1e-4 {
				t.Fatalf("with a filter: got %v, want %v", got, want)
			}
		}
	}
}
