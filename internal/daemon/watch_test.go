package daemon

import (
	"errors"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/events"
	"github.com/meshd/meshd/pkg/unit"
)

func TestWatchLooksSeldomAndOnlyWhenWatched(t *testing.T) {
	var (
		w     watch
		now   unit.Instant
		takes time.Duration
		looks int
	)
	look := func() events.Snapshot {
		looks++
		now = now.Add(takes)
		return events.Snapshot{}
	}
	step := func(wantLooks int, wantNext unit.Instant) {
		t.Helper()
		if next := w.stepped(func() unit.Instant { return now }, look); looks != wantLooks || next != wantNext {
			t.Fatalf("%d looks and the next step at %v, want %d and %v", looks, next, wantLooks, wantNext)
		}
	}
	step(0, unit.Never)
	watcher := w.feed.Join(events.Snapshot{})
	step(1, unit.Never)
	step(1, now.Add(lookInterval))
	now, takes = now.Add(lookInterval), time.Second
	step(2, unit.Never)
	step(2, now.Add(lookRest*takes))
	w.feed.Leave(watcher)
	now = now.Add(time.Hour)
	step(2, unit.Never)
}

func TestWatcherLearnsThatItFellBehind(t *testing.T) {
	var feed events.Feed
	watcher := feed.Join(events.Snapshot{})
	sent, heard := 1, 0
	for ; feed.Watched() && sent < 1000; sent++ {
		feed.Update(events.Snapshot{Status: api.Status{Synced: sent%2 == 1}})
	}
	if feed.Watched() {
		t.Fatal("the watcher was not cut off")
	}
	err := relayEvents(t.Context(), watcher, nil, func(api.Event) error { heard++; return nil })
	if !errors.Is(err, errFellBehind) || heard != sent-1 {
		t.Errorf("heard %d of %d events, and then: %v", heard, sent, err)
	}
}
