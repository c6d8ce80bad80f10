package datapath

import (
	"time"

	"github.com/meshd/meshd/pkg/unit"
)

const (
	// Input is heavy while heavyCount packets come within each heavyWindow.
	heavyCount  = 64
	heavyWindow = 2 * time.Millisecond
	gatherPause = 400 * time.Microsecond
	// A batch of fullBatch or more has probably left some behind.
	fullBatch = 32
	// longestRest keeps a batch that was preempted from counting as costly.
	longestRest = 2 * time.Millisecond
)

// A gatherer lets the heavy input of one source pile up for a moment, as a network
// card delays its interrupts. Woken for each frame, the thread would spend its time
// on wake-ups, and have no run of segments to merge for the TUN device. Light input
// never waits, and neither do the other sources.
type gatherer struct {
	since      unit.Instant // the start of the count
	count      int
	heavyUntil unit.Instant
	// resume is when the source is to be polled again.
	resume unit.Instant
}

// took notes a batch of n packets or frames.
func (g *gatherer) took(now unit.Instant, n int) {
	if now.Sub(g.since) > heavyWindow {
		g.since, g.count = now, 0
	}
	if g.count += n; g.count >= heavyCount {
		g.since, g.count, g.heavyUntil = now, 0, now.Add(heavyWindow)
	}
	if now < g.heavyUntil && n < fullBatch {
		g.resume = now.Add(gatherPause)
	}
}

// wasted notes the time that a full batch of junk took, and rests for as long. A
// flood can then not have all of a processor, which at real-time priority would
// keep the control loop from running.
func (g *gatherer) wasted(began, ended unit.Instant) {
	g.resume = ended.Add(min(ended.Sub(began), longestRest))
}
