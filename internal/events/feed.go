// Package events tells watchers how the mesh changes. It compares a node's
// reports with earlier ones, so the protocol need not know that it is watched.
package events

import (
	"slices"

	"github.com/meshd/meshd/internal/api"
)

// backlog is how many updates may wait for a watcher. An update counts as one
// whatever its size, so that a large partition does not cut off a prompt reader.
const backlog = 64

// A Watcher receives the events of each update, and must not change them.
// It is closed if its reader falls too far behind.
type Watcher <-chan []api.Event

// A Feed hands changes to its watchers and never waits for one. The zero Feed
// is ready. Its methods belong to one goroutine; any other may read a Watcher.
type Feed struct {
	watchers []chan []api.Event
	// last is kept only while someone watches.
	last Snapshot
}

// Watched reports whether Update has anyone to tell.
func (f *Feed) Watched() bool { return len(f.watchers) > 0 }

// Join adds a watcher of the changes after s.
func (f *Feed) Join(s Snapshot) Watcher {
	f.Update(s)
	w := make(chan []api.Event, backlog)
	w <- []api.Event{{Time: s.Time, Kind: api.EventWatching, Node: s.Status.Name}}
	f.watchers, f.last = append(f.watchers, w), s
	return w
}

// Leave removes a watcher, unless it has been cut off already.
func (f *Feed) Leave(w Watcher) {
	f.remove(func(c chan []api.Event) bool { return c == w })
}

// Update tells the watchers how s differs from the snapshot before it.
func (f *Feed) Update(s Snapshot) {
	if !f.Watched() {
		return
	}
	events := changes(f.last, s)
	f.last = s
	if len(events) == 0 {
		return
	}
	f.remove(func(c chan []api.Event) bool {
		select {
		case c <- events:
			return false
		default:
			close(c)
			return true
		}
	})
}

func (f *Feed) remove(gone func(chan []api.Event) bool) {
	if f.watchers = slices.DeleteFunc(f.watchers, gone); !f.Watched() {
		f.last = Snapshot{}
	}
}
