// Package overview gathers what the web page, the metrics and "meshctl top" show of a node.
package overview

import (
	"context"
	"time"

	"github.com/meshd/meshd/internal/api"
)

// A Source is the part of a control.Backend that only reads, and asks no other node.
type Source interface {
	Status(ctx context.Context) (api.Status, error)
	Neighbors(ctx context.Context) ([]api.Neighbor, error)
	Topology(ctx context.Context) (api.Topology, error)
	Routes(ctx context.Context, metric string) ([]api.Route, error)
	Slots(ctx context.Context) ([]api.Frame, error)
	Flows(ctx context.Context) ([]api.Flow, error)
	Refusals(ctx context.Context) (api.Refusals, error)
}

// An Overview holds a node's reports, which were made a moment apart.
type Overview struct {
	Time      time.Time      `json:"time"`
	Status    api.Status     `json:"status"`
	Neighbors []api.Neighbor `json:"neighbors"`
	Topology  api.Topology   `json:"topology"`
	Slots     []api.Frame    `json:"slots"`
	Flows     []api.Flow     `json:"flows"`
	Refusals  api.Refusals   `json:"refusals"`
}

// Take asks one question at a time, so that the node's loop can work between them.
func Take(ctx context.Context, s Source) (o Overview, err error) {
	o.Time = time.Now()
	o.Status = next(ctx, s.Status, &err)
	o.Neighbors = next(ctx, s.Neighbors, &err)
	o.Topology = next(ctx, s.Topology, &err)
	o.Slots = next(ctx, s.Slots, &err)
	o.Flows = next(ctx, s.Flows, &err)
	o.Refusals = next(ctx, s.Refusals, &err)
	return o, err
}

// next asks unless an earlier question has failed.
func next[T any](ctx context.Context, ask func(context.Context) (T, error), err *error) (answer T) {
	if *err == nil {
		answer, *err = ask(ctx)
	}
	return answer
}
