package control_test

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/control"
	"github.com/meshd/meshd/internal/control/controltest"
)

// watched returns a backend that emits one event, waits for its context to end,
// and says so.
func watched() (b *controltest.Fake, ended chan struct{}) {
	ended = make(chan struct{})
	return &controltest.Fake{OnWatch: func(ctx context.Context, emit func(api.Event) error) error {
		defer close(ended)
		if err := emit(api.Event{Kind: api.EventWatching}); err != nil {
			return err
		}
		<-ctx.Done()
		return ctx.Err()
	}}, ended
}

func TestHangingUpEndsAWatch(t *testing.T) {
	backend, ended := watched()
	err := control.NewClient(controltest.Serve(t, backend)).Watch(t.Context(), func(api.Event) error { return errors.New("enough") })
	wantError(t, err, "enough")
	select {
	case <-ended:
	case <-time.After(longWait):
		t.Error("the backend was not told")
	}
}

func TestCloseTellsAWatcher(t *testing.T) {
	backend, _ := watched()
	path := controltest.SocketPath(t)
	server, err := control.Listen(path)
	must(t, err)
	controltest.Run(t, server, backend)
	err = control.NewClient(path).Watch(t.Context(), func(api.Event) error { return server.Close() })
	wantError(t, err, "meshd is shutting down")
}

func TestQuietWatchIsNotCutOff(t *testing.T) {
	t.Parallel()
	path := serveImpatiently(t, &controltest.Fake{OnWatch: func(ctx context.Context, emit func(api.Event) error) error {
		_ = emit(api.Event{Kind: api.EventWatching})
		select {
		case <-ctx.Done():
		case <-time.After(2 * patience):
			_ = emit(api.Event{Kind: api.EventSyncLost})
		}
		return errors.New("that is all")
	}})
	var got []api.EventKind
	err := control.NewClient(path).Watch(t.Context(), func(e api.Event) error {
		got = append(got, e.Kind)
		return nil
	})
	wantError(t, err, "that is all")
	if !slices.Equal(got, []api.EventKind{api.EventWatching, api.EventSyncLost}) {
		t.Errorf("got %v", got)
	}
}

func TestWatcherThatDoesNotReadIsCutOff(t *testing.T) {
	t.Parallel()
	backend, cutOff := barn(), make(chan struct{})
	backend.OnWatch = func(_ context.Context, emit func(api.Event) error) (err error) {
		defer close(cutOff)
		for err == nil {
			err = emit(api.Event{Kind: api.EventSyncLost})
		}
		return err
	}
	path := serveImpatiently(t, backend)
	stalled := false
	err := control.NewClient(path).Watch(t.Context(), func(api.Event) error {
		if stalled {
			return nil
		}
		stalled = true
		wantBarn(t, path)
		select {
		case <-cutOff:
			return nil
		case <-time.After(longWait):
			return errors.New("still connected")
		}
	})
	wantError(t, err, "not read in time")
}
