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
	// LongestGap is the longest time without an arrival. An outage that the
	// stream began or ended in counts from the first send, or up to the last.
	LongestGap time.Duration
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

// A fate is what became of one packet. Times are Unix nanoseconds, as the kernel stamps them.
type fate struct {
	sentAt int64
	delay  time.Duration
	copies int
}

// A ledger keeps account of a stream's packets.
type ledger struct {
	mu                 sync.Mutex
	packets            []fate // by number
	expected, received int
}

func (l *ledger) begin(count int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.expected, l.packets = count, make([]fate, 0, count)
}

func (l *ledger) sent(at time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.packets = append(l.packets, fate{sentAt: at.UnixNano()})
}

// arrived records a packet and reports whether all have now arrived.
func (l *ledger) arrived(number uint64, delay time.Duration) (complete bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if number < uint64(len(l.packets)) {
		p := &l.packets[number]
		if p.copies++; p.copies == 1 {
			p.delay = delay
			l.received++
		}
	}
	return l.received == l.expected
}

// firstArrival is zero if there has been none.
func (l *ledger) firstArrival() (first time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, p := range l.packets {
		if at := time.Unix(0, p.sentAt).Add(p.delay); p.copies > 0 && (first.IsZero() || at.Before(first)) {
			first = at
		}
	}
	return first
}

// result covers the packets that were sent at or after since.
func (l *ledger) result(offered unit.Rate, since time.Time) Result {
	l.mu.Lock()
	packets := slices.Clone(l.packets)
	l.mu.Unlock()
	packets = slices.DeleteFunc(packets, func(p fate) bool { return time.Unix(0, p.sentAt).Before(since) })
	r := Result{Sent: len(packets), LongestGap: longestGap(packets)}
	var delays []time.Duration
	for _, p := range packets {
		if p.copies > 0 {
			delays = append(delays, p.delay)
			r.Duplicates += p.copies - 1
		}
	}
	if r.Received = len(delays); r.Received > 0 {
		slices.Sort(delays)
		r.P50, r.P99, r.Max = percentile(delays, 50), percentile(delays, 99), percentile(delays, 100)
		r.Rate = unit.Rate(float64(offered) * (1 - r.Loss()))
	}
	return r
}

func longestGap(packets []fate) (longest time.Duration) {
	if len(packets) == 0 {
		return 0
	}
	var arrivals []int64
	for _, p := range packets {
		if p.copies > 0 {
			arrivals = append(arrivals, p.sentAt+int64(p.delay))
		}
	}
	slices.Sort(arrivals)
	previous := packets[0].sentAt
	if packets[0].copies > 0 {
		previous = arrivals[0] // The first packet's time on its way is no gap.
	}
	for _, at := range append(arrivals, packets[len(packets)-1].sentAt) {
		longest, previous = max(longest, time.Duration(at-previous)), at
	}
	return longest
}

// percentile returns the least delay that percent of the sorted ones are within.
func percentile(sorted []time.Duration, percent int) time.Duration {
	return sorted[(len(sorted)*percent+99)/100-1]
}
