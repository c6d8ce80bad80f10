// Package control carries meshctl's requests to meshd: HTTP and JSON under
// /v1/ on a Unix socket. The socket's file says who may connect, and the
// client's credentials whether it may change anything.
package control

import (
	"context"

	"github.com/meshd/meshd/internal/api"
)

// Backend answers requests. Its methods are called concurrently, and must
// return when ctx ends, which it does when the client hangs up or the server
// closes. The text of an error is shown to the user.
type Backend interface {
	Status(ctx context.Context) (api.Status, error)
	Neighbors(ctx context.Context) ([]api.Neighbor, error)
	Nodes(ctx context.Context) ([]api.Node, error)
	// Routes returns the table of a metric; "" is the default one.
	Routes(ctx context.Context, metric string) ([]api.Route, error)
	Slots(ctx context.Context) ([]api.Frame, error)
	Flows(ctx context.Context) ([]api.Flow, error)
	Groups(ctx context.Context) ([]api.Group, error)
	// Reserve blocks, for up to about 20 s, until the flow is admitted or
	// refused. A refusal is a Flow in state api.FlowRefused, not an error.
	// The server passes on only specs that are valid.
	Reserve(ctx context.Context, spec api.FlowSpec) (api.Flow, error)
	Release(ctx context.Context, id string) error
	// Reload reads the config again. After an error, which may have several
	// lines, the running one is still in force.
	Reload(ctx context.Context) (api.Reload, error)
	// Watch calls emit for each event, the first being api.EventWatching, until
	// ctx ends, emit fails or it has fallen too far behind. Its error says which.
	Watch(ctx context.Context, emit func(api.Event) error) error
	// Describe returns the whole state of the node with a name.
	Describe(ctx context.Context, name string) (api.NodeState, error)
	// Echo sends one probe. Silence is an Echo from no one, not an error.
	Echo(ctx context.Context, r api.EchoRequest) (api.Echo, error)
	// Capacity finds what could still be reserved towards the node with a name.
	Capacity(ctx context.Context, name string) (api.Capacity, error)
	Topology(ctx context.Context) (api.Topology, error)
	Refusals(ctx context.Context) (api.Refusals, error)
	// Capture calls emit with copies of packets, which are valid only during the
	// call, until ctx ends or emit fails.
	Capture(ctx context.Context, r api.CaptureRequest, emit func(api.Captured) error) error
}
