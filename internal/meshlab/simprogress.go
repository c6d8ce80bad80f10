package meshlab

import (
	"fmt"
	"io"
	"sync"
	"time"
)

// simProgress shows how far the runs of a simulation have come together.
type simProgress struct {
	*progress
	duration time.Duration // of one run
	total    time.Duration
	began    time.Time

	mu      sync.Mutex
	elapsed map[uint64]time.Duration // by seed
	done    time.Duration
	shown   time.Time
}

func newSimProgress(w io.Writer, duration time.Duration, seeds int) *simProgress {
	now := time.Now()
	return &simProgress{
		progress: newProgress(w), duration: duration, total: duration * time.Duration(seeds),
		began: now, shown: now, elapsed: map[uint64]time.Duration{},
	}
}

func (p *simProgress) update(seed uint64, elapsed time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	elapsed = min(max(elapsed, 0), p.duration)
	p.done, p.elapsed[seed] = p.done+elapsed-p.elapsed[seed], elapsed
	if time.Since(p.shown) < p.period {
		return
	}
	p.shown = time.Now()
	spent := time.Since(p.began)
	status := fmt.Sprintf("forming the mesh, for %v so far", spent.Round(time.Second))
	if share := p.done.Seconds() / p.total.Seconds(); share > 0 {
		left := time.Duration(float64(spent) * (1 - share) / share)
		status = fmt.Sprintf("simulated %.0f of %.0f s, about %v left", p.done.Seconds(), p.total.Seconds(), left.Round(time.Second))
	}
	fmt.Fprint(p.w, p.start, status, p.end)
}

// close must come after the last update.
func (p *simProgress) close() {
	fmt.Fprintf(p.w, "%ssimulated %.0f s in %.1f s%s%s", p.start, p.done.Seconds(), time.Since(p.began).Seconds(), p.end, p.finish)
}
