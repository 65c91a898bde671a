package engine

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/bahash/bahash/hashing/internal/query"
	"github.com/bahash/bahash/hashing/internal/segment"
	"github.com/bahash/bahash/internal/atomicfile"
)

// maintenance is the jobs that run in the background after this engine's commits. There
// are two at most, so that small merges go on beside a large one.
type maintenance struct {
	jobsMu   sync.Mutex
	jobs     []*job
	idle     chan struct{} // closed when the last job has ended; nil while there is none
	held     int           // callers who wait to be alone, or are; no job starts meanwhile
	stops    int           // how often jobs have been stopped
	closed   bool
	failure  error // of the last job that failed, unless a later one has not
	failedAt time.Time

	solitude     chan struct{} // full while a caller is alone
	cannotRename atomic.Bool
}

const (
	mostJobs = 2
	// After a failure, such as a full disk, commits start no job for so long.
	retryAfter = time.Minute
)

type job struct {
	seals    bool
	segments []segment.Identity // that it merges
	cancel   context.CancelFunc
}

// maintain starts the jobs that are due.
func (e *Engine) maintain() {
	e.jobsMu.Lock()
	defer e.jobsMu.Unlock()
	e.startJobs()
}

func (e *Engine) startJobs() {
	for len(e.jobs) < mostJobs && e.held == 0 && !e.closed && (e.failure == nil || time.Since(e.failedAt) > retryAfter) {
		now, err := e.Pin()
		if err != nil {
			return
		}
		j, work := e.nextJob(now)
		if j == nil {
			now.Release()
			return
		}
		ctx, cancel := context.WithCancel(context.Background())
		j.cancel, e.jobs = cancel, append(e.jobs, j)
		if e.idle == nil {
			e.idle = make(chan struct{})
		}
		go func() {
			defer cancel()
			err := work(ctx)
			now.Release()
			e.endJob(j, err, ctx.Err() != nil)
		}()
	}
}

// nextJob returns nil if none is due that could run beside the others.
func (e *Engine) nextJob(now *Snapshot) (*job, func(context.Context) error) {
	if now.Version < version {
		return nil, nil
	}
	if e.config.needsSealing(now) && !slices.ContainsFunc(e.jobs, func(j *job) bool { return j.seals }) {
		return &job{seals: true}, func(ctx context.Context) error { return e.sealTail(ctx, e.config.needsSealing) }
	}
	free := 0
	for i, part := range now.Segments() {
		if slices.ContainsFunc(e.jobs, func(j *job) bool { return slices.Contains(j.segments, part.Segment.Identity()) }) {
			free = i + 1
		}
	}
	lo, hi := e.config.dueMerge(now, free)
	if lo == hi && (len(e.jobs) > 0 || e.cannotRename.Load() || !muchIsDead(now.Size(), now.liveBytes())) {
		return nil, nil
	}
	m := e.newMerge(now, lo, hi)
	return &job{segments: identities(m.sources())}, func(ctx context.Context) error { return e.run(ctx, m) }
}

func (e *Engine) endJob(j *job, err error, cancelled bool) {
	e.jobsMu.Lock()
	defer e.jobsMu.Unlock()
	e.jobs = slices.DeleteFunc(e.jobs, func(other *job) bool { return other == j })
	if err != nil && !cancelled && !errors.Is(err, errOvertaken) {
		e.failure, e.failedAt = fmt.Errorf("%w: %w", ErrMaintenance, err), time.Now()
	} else if time.Since(e.failedAt) > retryAfter {
		e.failure = nil
	}
	if !cancelled {
		e.startJobs()
	}
	if len(e.jobs) == 0 {
		close(e.idle)
		e.idle = nil
	}
}

// ErrMaintenance is the cause when compacting fails, which loses no change.
var ErrMaintenance = errors.New("all changes are on the disk, but compacting failed")

// await returns once no job is running. If ctx ends before, it stops those that are.
func (e *Engine) await(ctx context.Context) error {
	e.jobsMu.Lock()
	idle := e.idle
	e.jobsMu.Unlock()
	if idle == nil {
		return ctx.Err()
	}
	select {
	case <-idle:
	case <-ctx.Done():
		e.StopMaintenance()
	}
	return ctx.Err()
}

// StopMaintenance ends the jobs that are running. The next commit starts them again.
func (e *Engine) StopMaintenance() {
	e.jobsMu.Lock()
	idle := e.idle
	e.stops++
	for _, j := range e.jobs {
		j.cancel()
	}
	e.jobsMu.Unlock()
	if idle != nil {
		<-idle
	}
}

// Settle does all maintenance that is due.
func (e *Engine) Settle(ctx context.Context) error {
	for {
		// No job starts while a caller is alone, so this waits its turn among those.
		select {
		case e.solitude <- struct{}{}:
			<-e.solitude
		case <-ctx.Done():
			e.StopMaintenance()
			return ctx.Err()
		}
		e.jobsMu.Lock()
		stops := e.stops
		e.failure = nil
		e.startJobs()
		e.jobsMu.Unlock()
		if err := e.await(ctx); err != nil {
			return err
		}
		e.jobsMu.Lock()
		undisturbed := e.stops == stops && e.held == 0 || e.closed
		e.jobsMu.Unlock()
		if undisturbed {
			return e.takeFailure()
		}
	}
}

func (e *Engine) takeFailure() error {
	e.jobsMu.Lock()
	defer e.jobsMu.Unlock()
	err := e.failure
	e.failure = nil
	return err
}

func (e *Engine) finishMaintenance() error {
	_ = e.await(context.Background())
	e.jobsMu.Lock()
	e.closed = true
	e.jobsMu.Unlock()
	e.StopMaintenance() // of any that a last commit has started
	return e.takeFailure()
}

// alone stops the jobs, and calls work while none runs.
func (e *Engine) alone(ctx context.Context, work func() error) error {
	hold := func(more int) {
		e.jobsMu.Lock()
		defer e.jobsMu.Unlock()
		e.held += more
	}
	hold(1)
	defer hold(-1)
	select {
	case e.solitude <- struct{}{}:
		defer func() { <-e.solitude }()
	case <-ctx.Done():
		return ctx.Err()
	}
	e.StopMaintenance()
	return work()
}

// sealTail makes a segment of the tail, if that is still wanted once the lock is held.
func (e *Engine) sealTail(ctx context.Context, wanted func(*Snapshot) bool) error {
	return e.locked(ctx, func(now *Snapshot, lock *atomicfile.Lock) error {
		if !wanted(now) {
			return nil
		}
		return e.appending(now, lock, func(out *appender) error { return seal(ctx, out, now.draft(), now.Tail().Live) })
	})
}

// Compact writes a new file, with all the rows that there are now in one segment. If another
// writer merges some of them meanwhile, it does so for the segments before those.
func (e *Engine) Compact(ctx context.Context) error {
	const attempts = 5
	err := e.alone(ctx, func() error {
		err := e.sealTail(ctx, func(now *Snapshot) bool { return now.Tail().Len() > 0 })
		var tried []segment.Identity
		for attempt := 0; attempt < attempts && (attempt == 0 && err == nil || errors.Is(err, errOvertaken)); attempt++ {
			tried, err = e.compactOnce(ctx, tried)
		}
		return err
	})
	if ctx.Err() == nil {
		e.maintain()
	}
	return err
}

// compactOnce merges all segments, or after an attempt the first ones that are still as they were. It returns those.
func (e *Engine) compactOnce(ctx context.Context, tried []segment.Identity) ([]segment.Identity, error) {
	now, err := e.Pin()
	if err != nil {
		return nil, err
	}
	defer now.Release()
	all := identities(now.Segments())
	n := len(all)
	if tried != nil {
		n = min(1, n)
		for n < min(len(all), len(tried)) && all[n] == tried[n] {
			n++
		}
	}
	m := e.newMerge(now, 0, n)
	m.newFile, m.onlyNewFile = true, true
	if now.isCompact(e.config) {
		m.hi = 0
	}
	return all[:n], e.run(ctx, m)
}

func identities(segments []query.Part) (all []segment.Identity) {
	for _, part := range segments {
		all = append(all, part.Segment.Identity())
	}
	return all
}

// isCompact reports whether merging could gain nothing.
func (s *Snapshot) isCompact(config Config) bool {
	segments := s.Segments()
	return s.Version == version && len(segments) <= 1 &&
		!slices.ContainsFunc(segments, func(part query.Part) bool { return part.Gone > 0 || config.awaitsModel(s, part) })
}
