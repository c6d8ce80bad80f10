package loglimit

import (
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func newLog() (*slog.Logger, Handler, *strings.Builder) {
	out := new(strings.Builder)
	h := New(slog.NewTextHandler(out, &slog.HandlerOptions{Level: slog.LevelDebug}))
	return slog.New(h), h, out
}

func TestFloodOfOneMessageIsCountedAndSparesTheOthers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		log, h, out := newLog()
		for i := range burst + 50 {
			log.With("try", i).Warn("link is down")
			log.Debug("detail")
		}
		log.Info("rare")
		time.Sleep(gap)
		log.Warn("link is down")
		log.Warn("link is down")
		for text, want := range map[string]int{"link is down": burst + 1, "detail": burst + 50, "rare": 1, "like_it_left_out=50\n": 1} {
			if got := strings.Count(out.String(), text); got != want {
				t.Errorf("%q is there %d times, want %d", text, got, want)
			}
		}
		if h.LeftOut() != 51 {
			t.Errorf("%d were left out", h.LeftOut())
		}
	})
}

func TestMessagesThatAllDifferAreBoundedToo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		log, h, out := newLog()
		for i := range 10 * maxMessages {
			log.Warn(fmt.Sprint("note ", i))
		}
		if lines := strings.Count(out.String(), "\n"); lines != maxMessages+burst || len(h.limits.byMessage) != maxMessages+1 {
			t.Errorf("%d lines, and %d entries", lines, len(h.limits.byMessage))
		}
	})
}
