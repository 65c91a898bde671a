package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/bits-and-blooms/bitset"

	"github.com/bahash/bahash/hashing/internal/codec"
	"github.com/bahash/bahash/hashing/internal/query"
	"github.com/bahash/bahash/hashing/internal/segment"
	"github.com/bahash/bahash/internal/atomicfile"
)

// A Change removes rows and then adds others, in one commit.
type Change struct {
	// Prepare is called under the lock. It may refuse the state, and returns further rows to remove, or nil.
	Prepare func(now *Snapshot) (*query.Selection, error)
	Remove  []segment.ID
	Add     *Stage
	TextIDs bool // marks the ids as text
}

// An Outcome is what a change did.
type Outcome struct {
	First                    int64 // the number from which the new rows were counted
	Added, Replaced, Removed int
	Unknown                  []segment.ID // those of Change.Remove that no row had
}

// Apply makes a change. It is on the disk when Apply returns, and after an error none of it is.
func (e *Engine) Apply(ctx context.Context, c Change) (outcome Outcome, err error) {
	for {
		err = e.locked(ctx, func(now *Snapshot, lock *atomicfile.Lock) error {
			if now.Version < version {
				_, refused := c.Prepare(now)
				return cmp.Or(refused, errOldVersion)
			}
			c.Add.textIDs = c.Add.textIDs || c.TextIDs
			p := pending{now: now, stage: c.Add, removed: make([]*bitset.BitSet, len(now.Parts))}
			if err := p.resolve(c); err != nil {
				return err
			}
			outcome = p.Outcome
			// Damage that was met in looking for ids must not lead to a commit.
			if err := now.failure(); err != nil || p.stage.next == 0 && p.Removed == 0 && (now.TextIDs || !c.TextIDs) {
				return err
			}
			return e.appending(now, lock, func(out *appender) error { return p.write(ctx, out, e.config) })
		})
		if !errors.Is(err, errOldVersion) {
			break
		}
		if err := e.migrate(ctx); err != nil {
			return Outcome{}, err
		}
	}
	if err != nil {
		return Outcome{}, err
	}
	e.maintain()
	return outcome, nil
}

var errOldVersion = errors.New("the file has an older version")

// pending is a change, in terms of the state that it meets.
type pending struct {
	Outcome
	now     *Snapshot
	stage   *Stage
	rows    *segment.Buffer
	removed []*bitset.BitSet // by part
}

func (p *pending) resolve(c Change) error {
	selection, err := c.Prepare(p.now)
	if err != nil {
		return err
	}
	for i := 0; selection != nil && i < len(p.removed); i++ {
		p.removed[i] = p.now.Parts[i].Select(*selection).Clone()
		p.Removed += int(p.removed[i].Count())
	}
	for _, id := range c.Remove {
		part, slot, found := p.now.Find(id)
		if !found {
			p.Unknown = append(p.Unknown, id)
		} else if p.remove(part, slot) {
			p.Removed++
		}
	}
	return p.resolveRows()
}

// remove reports whether the slot was still there.
func (p *pending) remove(part, slot int) bool {
	p.removed[part] = cmp.Or(p.removed[part], new(bitset.BitSet))
	was := p.removed[part].Test(uint(slot))
	p.removed[part].Set(uint(slot))
	return !was
}

// resolveRows numbers the new rows, and removes those that they replace.
func (p *pending) resolveRows() (err error) {
	now, stage := p.now, p.stage
	if stage.Len() > 0 && !stage.suits(now) {
		return errors.New("another index, which these rows do not suit, has taken the place of this one")
	}
	if stage.Len() > segment.MaxRows-now.Rows() {
		return errTooManyRows
	}
	if err := checkNames(now.Schema.With(stage.schema)); err != nil {
		return err
	}
	p.First = now.NextRow
	if p.rows, err = stage.rows(p.First); err != nil {
		return err
	}
	for i := 0; i < p.rows.Len() && (now.GivenIDs || stage.ids != nil); i++ {
		part, slot, found := now.Find(p.rows.ID(i))
		if !found || !p.remove(part, slot) {
			continue
		}
		if !stage.named.Test(uint(i)) {
			cause := fmt.Errorf("it has no id, and its number in the index, %d, is the id of another row: give the new rows ids", p.rows.Number(i))
			return &codec.RowError{Row: int(p.rows.Number(i) - p.First), Err: cause}
		}
		p.Replaced++
	}
	p.Added = p.rows.Len() - p.Replaced
	return nil
}

// suits reports whether the rows were prepared for an index like this.
func (s *Stage) suits(now *Snapshot) bool {
	if s.Metric != now.Metric || s.Dim != cmp.Or(now.Dim, s.Dim) || (s.Keep == segment.None) != (now.Keep == segment.None) {
		return false
	}
	return s.Keep != segment.None || s.Model.Fingerprint() == now.Model().Fingerprint()
}

func (p *pending) write(ctx context.Context, out *appender, config Config) (err error) {
	now, counters := p.now, p.stage.counted(p.now.Counters)
	settings := now.Settings
	if now.NextRow == 0 || now.Dim == 0 {
		settings.Dim, settings.Layout = cmp.Or(now.Dim, p.stage.Dim), p.stage.Layout
	}
	if settings == now.Settings && !config.isLong(p.rows, p.stage.Dim) {
		c := &commit{Counters: counters, Schema: p.stage.schema, rows: segment.Encode(nil, p.rows)}
		if c.Removed, err = encodeSets(p.removed); err != nil {
			return err
		}
		return out.commit(c)
	}
	d, tail := now.draft(), now.Tail().Live
	d.Settings, d.Counters, d.Schema = settings, counters, now.Schema.With(p.stage.schema)
	for i, slots := range p.removed {
		if slots != nil && i < len(d.segments) {
			d.segments[i].removed = now.Parts[i].Without(slots).Removed
		} else if slots != nil {
			tail = tail.Without(slots)
		}
	}
	return seal(ctx, out, d, tail, segment.Live{Rows: p.rows})
}

// seal commits a draft in which some rows, as a segment without a model, take the place of the tail.
func seal(ctx context.Context, out *appender, d draft, parts ...segment.Live) error {
	d.tail, d.tailRemoved = nil, nil
	if rows := segment.Merge(parts...); rows.Len() > 0 {
		where, err := out.addSegment(func(w io.Writer) error { return segment.Write(ctx, w, plainContent(rows, d.Settings)) })
		if err != nil {
			return err
		}
		d.segments = append(d.segments, draftSegment{where: where})
	}
	return out.commitWhole(ctx, d)
}
