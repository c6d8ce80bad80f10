// Package sim runs whole meshes on virtual time. Its hosts drive the same node
// and data path as the daemon, each on a clock of its own, over the radio model
// and over cables. A run replays exactly from its seed.
package sim

import (
	"encoding/binary"
	"io"
	"math/rand/v2"
	"time"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/pkg/unit"
)

// Options describes a World. The zero value is usable.
type Options struct {
	Seed  uint64
	Radio radio.Config
	// Log takes the nodes' logs, stamped with virtual time. It may be nil.
	Log io.Writer
}

// A World is a set of hosts and what joins them.
type World struct {
	opts   Options
	now    unit.Instant
	random *rand.Rand
	agenda agenda
	key    config.Key

	Hosts    []*Host
	Air      *radio.Medium
	stations []plug // by radio.StationID
	lastPort uint16
}

// New returns an empty World.
func New(o Options) *World {
	o.Radio.Seed = o.Seed
	o.Radio = o.Radio.WithDefaults()
	w := &World{opts: o, random: rand.New(rand.NewPCG(o.Seed, 1))}
	w.key = w.seed()
	w.Air = radio.New(o.Radio, func(_ unit.Instant, at radio.StationID, f radio.Frame) {
		w.stations[at].receive(w.stations[f.From].addr(), f.Payload)
	})
	return w
}

func (w *World) seed() (seed [32]byte) {
	for i := 0; i < len(seed); i += 8 {
		binary.BigEndian.PutUint64(seed[i:], w.random.Uint64())
	}
	return seed
}

// Now returns the true time, which no host knows.
func (w *World) Now() unit.Instant { return w.now }

// Random returns the world's source of chance.
func (w *World) Random() *rand.Rand { return w.random }

// After has f called once d has passed.
func (w *World) After(d time.Duration, f func()) { w.agenda.add(w.now.Add(max(d, 0)), f) }

// Run lets d pass.
func (w *World) Run(d time.Duration) {
	end := w.now.Add(d)
	for {
		air, own := w.Air.Next(), w.agenda.next()
		if min(air, own) > end {
			w.now = end
			return
		}
		if w.now = max(w.now, min(air, own)); air <= own {
			w.Air.Advance(w.now)
		} else {
			w.agenda.pop()()
		}
	}
}

// Until lets time pass until done holds, and reports whether it did within limit.
func (w *World) Until(limit time.Duration, done func() bool) bool {
	const look = 10 * time.Millisecond
	for end := w.now.Add(limit); !done(); w.Run(look) {
		if w.now >= end {
			return false
		}
	}
	return true
}

// Every has f called at each multiple of period from now.
func (w *World) Every(period time.Duration, f func()) {
	w.After(period, func() {
		f()
		w.Every(period, f)
	})
}

// Formed reports whether every running host is in sync and reaches all others.
func (w *World) Formed() bool {
	running := 0
	for _, h := range w.Hosts {
		if h.Node != nil {
			running++
		}
	}
	for _, h := range w.Hosts {
		if h.Node != nil && (h.Node.Reachable() != running || !h.Node.Status(h.Now()).Synced) {
			return false
		}
	}
	return true
}
