package parallel

import (
	"runtime"
	"sync/atomic"
)

// A Team runs many short loops in quick succession. Between them its goroutines
// spin, since waking a core can take as long as such a loop does. Each starts with
// its own share of a loop, so that the same call of the next one finds its data in the cache.
type Team struct {
	size    int
	current atomic.Pointer[loop]
	stopped atomic.Bool
}

type loop struct {
	body   func(i int)
	taken  []atomic.Bool
	done   atomic.Int64
	failed failure
}

// NewTeam starts a team of at most size goroutines, the caller's included. The
// caller must Stop it.
func NewTeam(size int) *Team {
	t := &Team{size: max(1, min(size, runtime.GOMAXPROCS(0)))}
	for member := 1; member < t.size; member++ {
		go func() {
			for last := (*loop)(nil); !t.stopped.Load(); runtime.Gosched() {
				if l := t.current.Load(); l != last {
					l.work(member * len(l.taken) / t.size)
					last = l
				}
			}
		}()
	}
	return t
}

// Each calls body(i) for every i in [0, n), and returns when all calls have.
func (t *Team) Each(n int, body func(i int)) {
	l := &loop{body: body, taken: make([]atomic.Bool, n)}
	t.current.Store(l)
	for l.work(0); l.done.Load() < int64(n); {
		runtime.Gosched()
	}
	l.failed.repeat()
}

// Stop ends the team's goroutines.
func (t *Team) Stop() { t.stopped.Store(true) }

// work makes the calls that nobody has taken, from the first on and round to it.
func (l *loop) work(first int) {
	for i := range l.taken {
		if i = (first + i) % len(l.taken); !l.taken[i].Swap(true) {
			l.call(i)
		}
	}
}

func (l *loop) call(i int) {
	defer l.done.Add(1)
	l.failed.catch(func() { l.body(i) })
}
