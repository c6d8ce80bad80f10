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
	query("GET "+pathSlots, get(b.Slots))
	query("GET "+pathFlows, get(b.Flows))
	query("GET "+pathRoutes, func(ctx context.Context, r *http.Request) (any, error) {
		return b.Routes(ctx, r.URL.Query().Get("metric"))
	})
	query("DELETE "+pathFlows, func(ctx context.Context, r *http.Request) (any, error) {
		id := r.URL.Query().Get("id")
		if id == "" {
			return nil, badRequest{errors.New("the flow's ID is missing")}
		}
		return struct{}{}, b.Release(ctx, id)
	})
	mux.Handle("POST "+pathFlows, serve(func(ctx context.Context, r *http.Request) (any, error) {
		spec, err := readSpec(r)
		if err != nil {
			return nil, badRequest{err}
		}
		return b.Reserve(ctx, spec)
	}, reserveTimeout, writeTimeout))
	return http.MaxBytesHandler(mux, maxRequestBytes)
}

func get[T any](f func(context.Context) (T, error)) endpoint {
	return func(ctx context.Context, _ *http.Request) (any, error) { return f(ctx) }
}

// readSpec refuses unknown fields: a promise that ignored a part of the
// request would not be the one asked for.
func readSpec(r *http.Request) (api.FlowSpec, error) {
	var spec api.FlowSpec
	dec := json.NewDecoder(r.Body)
	dec.DisallowUnknownFields()
	if err := dec.Decode(&spec); err != nil {
		return spec, fmt.Errorf("meshd cannot read the request: %w", err)
	}
	// Only once the body is read to its end does net/http notice a hang-up.
	if _, err := dec.Token(); !errors.Is(err, io.EOF) {
		return spec, errors.New("meshd cannot read the request: it does not end after its one value")
	}
	return spec, spec.Validate()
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
