// Package journal takes log lines to standard error without waiting for its reader.
// systemd's journal keeps the time and the priority itself, so there a line holds
// only the message and its attributes.
package journal

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log/slog"
	"strings"
	"sync"

	"github.com/coreos/go-systemd/v22/journal"

	"github.com/meshd/meshd/internal/safetext"
)

// NewHandler returns a handler for a w that leads to standard error. It writes once for each line.
func NewHandler(w io.Writer, level slog.Leveler) slog.Handler {
	if connected, _ := journal.StderrIsJournalStream(); connected {
		return newHandler(w, level)
	}
	return slog.NewTextHandler(w, &slog.HandlerOptions{Level: level})
}

// LastWords formats, for standard error, the error that ends a program.
func LastWords(program string, err error) string {
	if connected, _ := journal.StderrIsJournalStream(); !connected {
		return fmt.Sprintf("%s: %v\n", program, err)
	}
	mark := prefix(slog.LevelError)
	return mark + strings.ReplaceAll(err.Error(), "\n", "\n"+mark) + "\n"
}

// A handler lets a text handler format the attributes into a buffer.
type handler struct {
	slog.Handler
	*output
}

type output struct {
	mu    sync.Mutex
	attrs bytes.Buffer
	w     io.Writer
}

func newHandler(w io.Writer, level slog.Leveler) handler {
	out := &output{w: w}
	return handler{slog.NewTextHandler(&out.attrs, &slog.HandlerOptions{Level: level, ReplaceAttr: dropBuiltIn}), out}
}

func dropBuiltIn(groups []string, a slog.Attr) slog.Attr {
	if len(groups) == 0 && (a.Key == slog.TimeKey || a.Key == slog.LevelKey || a.Key == slog.MessageKey) {
		return slog.Attr{}
	}
	return a
}

func (h handler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return handler{h.Handler.WithAttrs(attrs), h.output}
}

func (h handler) WithGroup(name string) slog.Handler {
	return handler{h.Handler.WithGroup(name), h.output}
}

func (h handler) Handle(ctx context.Context, r slog.Record) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.attrs.Reset()
	if err := h.Handler.Handle(ctx, r); err != nil {
		return err
	}
	separator := ": "
	if h.attrs.String() == "\n" {
		separator = ""
	}
	_, err := fmt.Fprint(h.w, prefix(r.Level)+safetext.Escape(r.Message)+separator+h.attrs.String())
	return err
}

// prefix is as in sd-daemon(3).
func prefix(level slog.Level) string {
	priority := journal.PriDebug
	switch {
	case level >= slog.LevelError:
		priority = journal.PriErr
	case level >= slog.LevelWarn:
		priority = journal.PriWarning
	case level >= slog.LevelInfo:
		priority = journal.PriInfo
	}
	return fmt.Sprintf("<%d>", priority)
}
