package traffic

import (
	"slices"
	"sync"
	"time"

	"github.com/meshd/meshd/pkg/unit"
)

// A Result is what became of the packets of one stream.
type Result struct {
	// Received counts each packet once; Duplicates counts further copies.
	Sent, Received, Duplicates int
	// P50, P99 and Max are one-way delays of the packets that arrived.
	P50, P99, Max time.Duration
	// Rate is the part of the stream's rate that arrived.
	Rate unit.Rate
}

// Loss returns the share of packets that did not arrive, from 0 to 1.
func (r Result) Loss() float64 {
	if r.Sent == 0 {
		return 0
	}
	return float64(r.Sent-r.Received) / float64(r.Sent)
}

// A ledger keeps account of a stream's packets.
type ledger struct {
	mu         sync.Mutex
	sends      int
	seen       []bool
	delays     []time.Duration
	duplicates int
}

func (l *ledger) begin(count int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.seen = make([]bool, count)
}

func (l *ledger) sent() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.sends++
}

// arrived records a packet and reports whether all have now arrived.
func (l *ledger) arrived(number uint64, delay time.Duration) (complete bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case number >= uint64(l.sends):
	case l.seen[number]:
		l.duplicates++
	default:
		l.seen[number] = true
		l.delays = append(l.delays, delay)
	}
	return len(l.delays) == len(l.seen)
}

func (l *ledger) result(offered unit.Rate) Result {
	l.mu.Lock()
	r := Result{Sent: l.sends, Received: len(l.delays), Duplicates: l.duplicates}
	delays := slices.Clone(l.delays)
	l.mu.Unlock()
	if len(delays) > 0 {
		slices.Sort(delays)
		r.P50, r.P99, r.Max = percentile(delays, 50), percentile(delays, 99), percentile(delays, 100)
		r.Rate = unit.Rate(float64(offered) * (1 - r.Loss()))
	}
	return r
}

// percentile returns the least delay that percent of the sorted ones are within.
func percentile(sorted []time.Duration, percent int) time.Duration {
	return sorted[(len(sorted)*percent+99)/100-1]
}
