// Package meshclient lets a program reserve flows through a running meshd. It
// covers that part of version 1 of the control API, which docs/api.md describes.
package meshclient

import (
	"cmp"
	"context"
	"os"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/control"
)

// A Client talks to one meshd. It holds no connection between calls, so there is
// nothing to close, and any number of goroutines may use it.
type Client struct{ socket *control.Client }

// New returns a client of the control socket at path. An empty path means
// $MESHD_SOCKET, or else /run/meshd/meshd.sock.
func New(path string) *Client {
	return &Client{control.NewClient(cmp.Or(path, os.Getenv(api.SocketEnv), api.DefaultSocket))}
}

// A RefusedError is the mesh's answer to a request that it cannot admit.
type RefusedError struct {
	// Reason names the hop and what it lacks. It is for people, and its wording may change.
	Reason string
}

func (e *RefusedError) Error() string { return "refused: " + e.Reason }

// Reserve returns once the flow is admitted, or with a [*RefusedError]. If ctx
// ends first, meshd gives the flow up. An admitted flow outlasts ctx and the program.
func (c *Client) Reserve(ctx context.Context, r Request) (Flow, error) {
	spec, err := r.spec()
	if err != nil {
		return Flow{}, err
	}
	flow, err := c.socket.Reserve(ctx, spec)
	switch {
	case err != nil:
		return Flow{}, err
	case flow.State == api.FlowRefused:
		return Flow{}, &RefusedError{flow.Reason}
	}
	return flowOf(flow), nil
}

// Release ends a flow that starts at this node.
func (c *Client) Release(ctx context.Context, id string) error { return c.socket.Release(ctx, id) }

// Flows lists the flows that start, pass or end at this node.
func (c *Client) Flows(ctx context.Context) ([]Flow, error) {
	list, err := c.socket.Flows(ctx)
	var flows []Flow
	for _, f := range list {
		flows = append(flows, flowOf(f))
	}
	return flows, err
}
