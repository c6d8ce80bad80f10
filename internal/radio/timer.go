package radio

import (
	"container/heap"
	"math"

	"github.com/meshd/meshd/pkg/unit"
)

// longAgo is before any caller's time, yet safe to subtract from it.
const longAgo unit.Instant = math.MinInt64 / 4

// A timer is a reusable event.
type timer struct {
	when  unit.Instant
	owner *station
	fire  func(*station)
	order uint64 // breaks ties, first set first
	index int    // in the heap, while armed
	armed bool
}

// timers holds the armed timers, earliest first.
type timers struct {
	heap timerHeap
	sets uint64
}

func (ts *timers) set(t *timer, when unit.Instant, owner *station, fire func(*station)) {
	ts.sets++
	t.when, t.owner, t.fire, t.order = when, owner, fire, ts.sets
	if t.armed {
		heap.Fix(&ts.heap, t.index)
		return
	}
	heap.Push(&ts.heap, t)
}

func (ts *timers) stop(t *timer) {
	if t.armed {
		heap.Remove(&ts.heap, t.index)
	}
}

func (ts *timers) next() unit.Instant {
	if len(ts.heap) == 0 {
		return unit.Never
	}
	return ts.heap[0].when
}

func (ts *timers) pop() *timer {
	t := ts.heap[0]
	ts.stop(t)
	return t
}

// timerHeap implements heap.Interface.
type timerHeap []*timer

func (h *timerHeap) Len() int { return len(*h) }

func (h *timerHeap) Less(i, j int) bool {
	a, b := (*h)[i], (*h)[j]
	return a.when < b.when || a.when == b.when && a.order < b.order
}

func (h *timerHeap) Swap(i, j int) {
	s := *h
	s[i], s[j] = s[j], s[i]
	s[i].index, s[j].index = i, j
}

func (h *timerHeap) Push(x any) {
	t, _ := x.(*timer)
	t.index, t.armed = len(*h), true
	*h = append(*h, t)
}

func (h *timerHeap) Pop() any {
	t := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	t.armed = false
	return t
}
