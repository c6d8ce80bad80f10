package control

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"time"

	"github.com/meshd/meshd/internal/api"
)

// A streamLine is an event or, as the last line, why no more follow.
type streamLine struct {
	api.Event
	failure
}

// serveEvents streams one JSON object a line. The stream may be silent for any
// time, but each line must cross the socket within writeTimeout.
func serveEvents(b Backend, writeTimeout time.Duration) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/x-ndjson")
		err := b.Watch(r.Context(), func(e api.Event) error { return sendLine(w, e, writeTimeout) })
		if err != nil {
			_, text := explain(err, writeTimeout)
			_ = sendLine(w, failure{text}, writeTimeout) // fails only if the client has gone or stalled
		}
	}
}

func sendLine[T api.Event | failure](w http.ResponseWriter, line T, timeout time.Duration) error {
	conn := http.NewResponseController(w)
	if err := conn.SetWriteDeadline(time.Now().Add(timeout)); err != nil {
		return err
	}
	if err := json.NewEncoder(w).Encode(line); err != nil {
		return err
	}
	return conn.Flush()
}

// Watch calls emit for each event, until ctx ends, emit fails or meshd ends the
// stream. Its error says which.
func (c *Client) Watch(ctx context.Context, emit func(api.Event) error) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	// Only the first line is due at any time.
	opening := time.AfterFunc(queryTimeout+ioTimeout, func() { cancel(context.DeadlineExceeded) })
	body, err := c.open(ctx, http.MethodGet, pathEvents, nil)
	opening.Stop()
	if err != nil {
		return err
	}
	defer body.Close()
	lines := bufio.NewScanner(body)
	lines.Buffer(nil, maxReplyBytes)
	// After a failed read, the scanner hands out the part of a line that it has.
	for lines.Scan() && lines.Err() == nil {
		var line streamLine
		if err := json.Unmarshal(lines.Bytes(), &line); err != nil {
			return c.explain(err)
		}
		if line.Error != "" {
			return line.err()
		}
		if err := emit(line.Event); err != nil {
			return err
		}
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return fmt.Errorf("meshd on %s broke off the events: it has died, or they were not read in time", c.path)
}
