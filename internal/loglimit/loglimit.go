// Package loglimit bounds how often each message is logged, so that a flapping
// link or a runaway script neither fills a disk nor buries the other messages.
package loglimit

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// A message may come in a burst of so many lines, and then once a gap.
	burst = 100
	gap   = 6 * time.Second
	// maxMessages bounds the table. Further messages share one allowance.
	maxMessages = 512
)

// An allowance is a token bucket, kept as the time at which it is full again.
type allowance struct {
	full time.Time
	// skipped counts the lines since the last one that passed.
	skipped int
}

type limits struct {
	leftOut atomic.Uint64

	mu        sync.Mutex
	byMessage map[string]allowance
}

// A Handler passes lines on while their message is within its allowance. The next
// line after some were left out says how many. Debugging lines are not limited.
type Handler struct {
	slog.Handler
	limits *limits
}

// New returns a Handler that writes to next.
func New(next slog.Handler) Handler {
	return Handler{next, &limits{byMessage: make(map[string]allowance)}}
}

// LeftOut counts the lines that were not passed on.
func (h Handler) LeftOut() uint64 { return h.limits.leftOut.Load() }

// Handle implements slog.Handler.
func (h Handler) Handle(ctx context.Context, r slog.Record) error {
	if r.Level < slog.LevelInfo {
		return h.Handler.Handle(ctx, r)
	}
	skipped, ok := h.limits.take(r.Time, r.Message)
	if !ok {
		return nil
	}
	if skipped > 0 {
		r = r.Clone()
		r.AddAttrs(slog.Int("like_it_left_out", skipped))
	}
	return h.Handler.Handle(ctx, r)
}

// WithAttrs implements slog.Handler.
func (h Handler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return Handler{h.Handler.WithAttrs(attrs), h.limits}
}

// WithGroup implements slog.Handler.
func (h Handler) WithGroup(name string) slog.Handler {
	return Handler{h.Handler.WithGroup(name), h.limits}
}

// take goes by the monotonic reading that a record's time carries.
func (l *limits) take(now time.Time, message string) (skipped int, ok bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if _, known := l.byMessage[message]; !known && len(l.byMessage) >= maxMessages {
		message = ""
	}
	a := l.byMessage[message]
	if a.full.Before(now) {
		a.full = now
	}
	if a.full.Sub(now) > (burst-1)*gap {
		l.leftOut.Add(1)
		l.byMessage[message] = allowance{a.full, a.skipped + 1}
		return 0, false
	}
	l.byMessage[message] = allowance{full: a.full.Add(gap)}
	return a.skipped, true
}
