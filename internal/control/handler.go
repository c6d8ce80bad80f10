package control

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/meshd/meshd/internal/api"
)

// An endpoint answers one kind of request with a value to send as JSON.
type endpoint func(ctx context.Context, r *http.Request) (any, error)

// badRequest marks an error as the client's.
type badRequest struct{ error }

func newHandler(b Backend, writeTimeout time.Duration) http.Handler {
	mux := http.NewServeMux()
	query := func(pattern string, e endpoint) { mux.Handle(pattern, serve(e, queryTimeout, writeTimeout)) }
	query("GET "+pathStatus, get(b.Status))
	query("GET "+pathNeighbors, get(b.Neighbors))
	query("GET "+pathNodes, get(b.Nodes))
	query("GET "+pathNode, with("name", b.Describe))
	query("GET "+pathSlots, get(b.Slots))
	query("GET "+pathFlows, get(b.Flows))
	query("GET "+pathGroups, get(b.Groups))
	query("GET "+pathTopology, get(b.Topology))
	query("GET "+pathRefusals, get(b.Refusals))
	query("GET "+pathRoutes, func(ctx context.Context, r *http.Request) (any, error) {
		return b.Routes(ctx, r.URL.Query().Get("metric"))
	})
	query("DELETE "+pathFlows, with("id", func(ctx context.Context, id string) (struct{}, error) {
		return struct{}{}, b.Release(ctx, id)
	}))
	askMesh := func(path string, e endpoint) { mux.Handle("POST "+path, serve(e, meshTimeout, writeTimeout)) }
	askMesh(pathFlows, post(api.FlowSpec.Validate, b.Reserve))
	askMesh(pathEcho, post(validateEcho, b.Echo))
	askMesh(pathCapacity, with("name", b.Capacity))
	askMesh(pathReload, get(b.Reload))
	mux.Handle("GET "+pathEvents, serveEvents(b, writeTimeout))
	mux.Handle("POST "+pathCapture, serveCapture(b, writeTimeout))
	return http.MaxBytesHandler(mux, maxRequestBytes)
}

func get[T any](f func(context.Context) (T, error)) endpoint {
	return func(ctx context.Context, _ *http.Request) (any, error) { return f(ctx) }
}

// with passes on a parameter of the URL that must not be empty.
func with[T any](key string, f func(context.Context, string) (T, error)) endpoint {
	return func(ctx context.Context, r *http.Request) (any, error) {
		value := r.URL.Query().Get(key)
		if value == "" {
			return nil, badRequest{fmt.Errorf("the request's %s is missing", key)}
		}
		return f(ctx, value)
	}
}

// post passes on the request's body, if it is valid.
func post[Q, T any](validate func(Q) error, f func(context.Context, Q) (T, error)) endpoint {
	return func(ctx context.Context, r *http.Request) (any, error) {
		question, err := readBody[Q](r)
		if err == nil {
			err = validate(question)
		}
		if err != nil {
			return nil, badRequest{err}
		}
		return f(ctx, question)
	}
}

func validateEcho(r api.EchoRequest) error {
	if r.Node == "" {
		return errors.New("the request's node is missing")
	}
	return nil
}

// readBody refuses unknown fields: a promise that ignored a part of the
// request would not be the one asked for.
func readBody[Q any](r *http.Request) (Q, error) {
	var question Q
	dec := json.NewDecoder(r.Body)
	dec.DisallowUnknownFields()
	if err := dec.Decode(&question); err != nil {
		return question, fmt.Errorf("meshd cannot read the request: %w", err)
	}
	// Only once the body is read to its end does net/http notice a hang-up.
	if _, err := dec.Token(); !errors.Is(err, io.EOF) {
		return question, errors.New("meshd cannot read the request: it does not end after its one value")
	}
	return question, nil
}

func serve(e endpoint, timeout, writeTimeout time.Duration) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), timeout)
		defer cancel()
		v, err := e(ctx, r)
		var body []byte
		if err == nil {
			body, err = json.Marshal(withoutNulls(v))
		}
		code := http.StatusOK
		if err != nil {
			var f failure
			code, f.Error = explain(err, timeout)
			body, _ = json.Marshal(f) // a string always encodes
		}
		// The time that the backend took is not the client's fault.
		_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(writeTimeout))
		w.Header().Set("Content-Type", "application/json")
		w.WriteHeader(code)
		_, _ = w.Write(append(body, '\n')) // fails only if the client has gone
	}
}

func explain(err error, timeout time.Duration) (code int, text string) {
	switch {
	case errors.As(err, new(badRequest)):
		return http.StatusBadRequest, err.Error()
	case errors.Is(err, context.DeadlineExceeded):
		return http.StatusGatewayTimeout, fmt.Sprintf("meshd had no answer within %v", timeout)
	case errors.Is(err, context.Canceled):
		return http.StatusServiceUnavailable, "meshd is shutting down"
	}
	return http.StatusUnprocessableEntity, err.Error()
}
