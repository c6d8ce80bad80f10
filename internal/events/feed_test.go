package events

import (
	"testing"

	"github.com/meshd/meshd/internal/api"
)

// drain returns what waits for w.
func drain(w Watcher) (events []api.Event) {
	for range len(w) {
		events = append(events, <-w...)
	}
	return events
}

func synced(is bool) Snapshot { return Snapshot{Status: api.Status{Name: "barn", Synced: is}} }

var watching = api.Event{Kind: api.EventWatching, Node: "barn"}

func TestWatcherHearsOnlyOfChangesAfterItJoined(t *testing.T) {
	var f Feed
	first := f.Join(synced(false))
	second := f.Join(synced(true))
	f.Update(synced(true))
	f.Leave(first)
	f.Update(synced(false))
	wantEvents(t, drain(first), watching, api.Event{Kind: api.EventSyncGained})
	wantEvents(t, drain(second), watching, api.Event{Kind: api.EventSyncLost})
	if f.Leave(second); f.Watched() {
		t.Error("the feed is watched after all have left")
	}
}

func TestStalledWatcherIsCutOffAlone(t *testing.T) {
	var f Feed
	stalled, prompt := f.Join(synced(true)), f.Join(synced(true))
	heard := len(drain(prompt))
	for i := range 2 * backlog {
		f.Update(synced(i%2 == 1))
		heard += len(drain(prompt))
	}
	if kept := len(drain(stalled)); kept != backlog || heard != 1+2*backlog {
		t.Errorf("the stalled watcher got %d events and the prompt one %d", kept, heard)
	}
	select {
	case <-stalled:
	default:
		t.Error("the stalled watcher was not closed")
	}
	if f.Leave(stalled); !f.Watched() {
		t.Error("the prompt watcher was removed")
	}
}
