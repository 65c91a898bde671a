package engine

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"

	"github.com/bahash/bahash/hashing/internal/search"
	"github.com/bahash/bahash/hashing/internal/segment"
	"github.com/bahash/bahash/internal/atomicfile"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// A Start is what a new index has beside the settings, the model and the rows of its stage.
type Start struct {
	TextIDs bool
	Queries dense.Matrix // to calibrate on, under the metric
	// SampleOnly says that the stage's rows serve only to train a model and to measure its recall.
	SampleOnly bool
	// IfFree makes it an fs.ErrExist if there is a file at the path by the end.
	IfFree bool
}

// A newFile is a scratch file on its way to becoming an index.
type newFile struct {
	*appender
	scratch *atomicfile.Scratch
}

// beginFile starts one beside path. Discard its scratch at the end.
func beginFile(path string, config Config) (newFile, error) {
	scratch, err := atomicfile.NewScratch(path)
	if err != nil {
		return newFile{}, err
	}
	out, err := startFile(config.disk(), scratch.File)
	if err != nil {
		scratch.Discard()
		return newFile{}, err
	}
	return newFile{out, scratch}, nil
}

// finish commits the file's only state, and flushes both copies of its header.
func (f newFile) finish(ctx context.Context, d draft) error {
	if err := f.commitWhole(ctx, d); err != nil {
		return err
	}
	return cannotWrite(cmp.Or(f.mendHeader(), f.disk.Flush(f.file)))
}

// replaceTarget gives a finished file its name, once no writer is changing what has that now.
func (f newFile) replaceTarget(ctx context.Context) error {
	lock, err := f.scratch.LockTarget(ctx)
	if err != nil {
		return cannotWrite(err)
	}
	if lock != nil {
		defer lock.Release()
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	return f.disk.Install(f.scratch)
}

// Create writes an index of a stage's rows, in place of any file at path.
func Create(ctx context.Context, path string, stage *Stage, start Start, config Config) error {
	file, err := beginFile(path, config)
	if err != nil {
		return err
	}
	defer file.scratch.Discard()
	file.scratch.IfFree = start.IfFree
	rows, err := stage.rows(0)
	if err != nil {
		return err
	}
	d := draft{Settings: stage.Settings, Counters: stage.counted(Counters{TextIDs: start.TextIDs}), Schema: stage.schema}
	if rows.Len() > 0 || stage.Model != nil || start.Queries.Rows > 0 || stage.Keep == segment.None {
		b := build{Config: config, Settings: stage.Settings, rows: segment.Merge(segment.Live{Rows: rows}), model: stage.Model, queries: start.Queries}
		content, err := b.content(ctx)
		if err != nil {
			return err
		}
		if content.Calibration.Ceilings.Rows > 0 {
			content.Calibration.Ceilings.NextRow = d.NextRow
		}
		if start.SampleOnly {
			d.NextRow, content.Rows, content.Codes = 0, segment.Merge(), nil
			if content.Lists != nil {
				content.Lists = search.NewMemoryShelf(content.Lists.Cells())
			}
		}
		where, err := file.addSegment(func(w io.Writer) error { return segment.Write(ctx, w, content) })
		if err != nil {
			return err
		}
		d.segments = []draftSegment{{where: where}}
	}
	if err := file.finish(ctx, d); err != nil {
		return err
	}
	return file.replaceTarget(ctx)
}

// CopyTo writes the index to an absolute path, in place of any file there, and goes on with that one.
// If the path is a name of the index's own file, there is nothing to write.
func (e *Engine) CopyTo(ctx context.Context, path string) error {
	if now, err := e.Pin(); err == nil {
		same := path == e.Path() && atomicfile.Names(path, now.file.File)
		now.Release()
		if same {
			return e.Refresh()
		}
	}
	return e.alone(ctx, func() error {
		return e.inTurn(ctx, func() error {
			// If the file has been removed, what is still open of it is written.
			if err := e.Refresh(); err != nil && !errors.Is(err, fs.ErrNotExist) {
				return err
			}
			now, err := e.Pin()
			if err != nil {
				return err
			}
			defer now.Release()
			if !atomicfile.Names(path, now.file.File) {
				err = now.Guard(func() error { return e.copyTo(ctx, now, path) })
			}
			if err != nil {
				return err
			}
			return e.follow(path)
		})
	})
}

func (e *Engine) copyTo(ctx context.Context, now *Snapshot, path string) error {
	file, err := beginFile(path, e.config)
	if err != nil {
		return err
	}
	defer file.scratch.Discard()
	d := now.draft()
	if now.Version < version {
		where, err := e.migration(now).write(ctx, file.appender)
		if err != nil {
			return err
		}
		d.segments = []draftSegment{{where: where}}
	}
	if err := file.finish(ctx, d); err != nil {
		return err
	}
	return file.replaceTarget(ctx)
}
