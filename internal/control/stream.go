package control

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"time"

	"github.com/meshd/meshd/internal/api"
)

// A streamed value is one line of a stream. The last line may be a failure,
// which says why no more follow.
type streamed interface{ api.Event | api.Captured }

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

// serveCapture streams as serveEvents does. A capture that cannot begin fails as
// any other request.
func serveCapture(b Backend, writeTimeout time.Duration) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		begun := false
		_, err := post(api.CaptureRequest.Validate, func(ctx context.Context, request api.CaptureRequest) (struct{}, error) {
			w.Header().Set("Content-Type", "application/x-ndjson")
			return struct{}{}, b.Capture(ctx, request, func(part api.Captured) error {
				begun = true
				return sendLine(w, part, writeTimeout)
			})
		})(r.Context(), r)
		if err != nil {
			code, text := explain(err, writeTimeout)
			if !begun {
				w.Header().Set("Content-Type", "application/json")
				w.WriteHeader(code)
			}
			_ = sendLine(w, failure{text}, writeTimeout) // fails only if the client has gone or stalled
		}
	}
}

func sendLine[T streamed | failure](w http.ResponseWriter, line T, timeout time.Duration) error {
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
	return follow(ctx, c, "events", http.MethodGet, pathEvents, nil, emit)
}

// Capture is Watch for copies of the packets that the node handles.
func (c *Client) Capture(ctx context.Context, r api.CaptureRequest, emit func(api.Captured) error) error {
	return follow(ctx, c, "packets", http.MethodPost, pathCapture, r, emit)
}

// follow reads a stream. what names its contents in an error.
func follow[T streamed](ctx context.Context, c *Client, what, method, target string, request any, emit func(T) error) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	// Only the first line is due at any time.
	opening := time.AfterFunc(queryTimeout+ioTimeout, func() { cancel(context.DeadlineExceeded) })
	body, err := c.open(ctx, method, target, request)
	opening.Stop()
	if err != nil {
		return err
	}
	defer body.Close()
	lines := bufio.NewScanner(body)
	lines.Buffer(nil, maxReplyBytes)
	// After a failed read, the scanner hands out the part of a line that it has.
	for lines.Scan() && lines.Err() == nil {
		var f failure
		if bytes.HasPrefix(lines.Bytes(), []byte(`{"error":`)) && json.Unmarshal(lines.Bytes(), &f) == nil {
			return f.err()
		}
		var line T
		if err := json.Unmarshal(lines.Bytes(), &line); err != nil {
			return c.explain(err)
		}
		if err := emit(line); err != nil {
			return err
		}
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return fmt.Errorf("meshd on %s broke off the %s: it has died, or they were not read in time", c.path, what)
}
