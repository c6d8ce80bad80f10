package control

import (
	"context"
	"net"
	"net/http"
	"net/url"

	"github.com/meshd/meshd/internal/api"
)

// Client is the Backend of a running meshd. It holds no connection between
// calls, so there is nothing to close. Its errors are sentences for the user.
type Client struct {
	path string
	http *http.Client
}

var _ Backend = (*Client)(nil)

// NewClient returns a client of the socket at path.
func NewClient(path string) *Client {
	return &Client{path: path, http: &http.Client{Transport: &http.Transport{
		DisableKeepAlives: true,
		DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, "unix", path)
		},
	}}}
}

// Status describes the node.
func (c *Client) Status(ctx context.Context) (api.Status, error) {
	return call[api.Status](ctx, c, http.MethodGet, pathStatus, nil)
}

// Neighbors lists the nodes with a two-way link to this one.
func (c *Client) Neighbors(ctx context.Context) ([]api.Neighbor, error) {
	return call[[]api.Neighbor](ctx, c, http.MethodGet, pathNeighbors, nil)
}

// Nodes lists the reachable nodes, this one included.
func (c *Client) Nodes(ctx context.Context) ([]api.Node, error) {
	return call[[]api.Node](ctx, c, http.MethodGet, pathNodes, nil)
}

// Routes returns the table of a metric; "" is the default one.
func (c *Client) Routes(ctx context.Context, metric string) ([]api.Route, error) {
	return call[[]api.Route](ctx, c, http.MethodGet, pathRoutes+"?metric="+url.QueryEscape(metric), nil)
}

// Groups returns the multicast groups.
func (c *Client) Groups(ctx context.Context) ([]api.Group, error) {
	return call[[]api.Group](ctx, c, http.MethodGet, pathGroups, nil)
}

// Slots returns the frame of each slotted interface.
func (c *Client) Slots(ctx context.Context) ([]api.Frame, error) {
	return call[[]api.Frame](ctx, c, http.MethodGet, pathSlots, nil)
}

// Flows lists the reservations that start, pass or end at the node.
func (c *Client) Flows(ctx context.Context) ([]api.Flow, error) {
	return call[[]api.Flow](ctx, c, http.MethodGet, pathFlows, nil)
}

// Reserve returns once the flow is admitted or refused. A refusal is a Flow
// in state api.FlowRefused, not an error.
func (c *Client) Reserve(ctx context.Context, spec api.FlowSpec) (api.Flow, error) {
	return call[api.Flow](ctx, c, http.MethodPost, pathFlows, spec)
}

// Release ends a reservation.
func (c *Client) Release(ctx context.Context, id string) error {
	_, err := call[struct{}](ctx, c, http.MethodDelete, pathFlows+"?id="+url.QueryEscape(id), nil)
	return err
}

// Reload has meshd read its config again.
func (c *Client) Reload(ctx context.Context) (api.Reload, error) {
	return call[api.Reload](ctx, c, http.MethodPost, pathReload, nil)
}

// Describe returns the whole state of a node.
func (c *Client) Describe(ctx context.Context, name string) (api.NodeState, error) {
	return call[api.NodeState](ctx, c, http.MethodGet, pathNode+"?name="+url.QueryEscape(name), nil)
}

// Echo sends one probe. Silence is an Echo from no one, not an error.
func (c *Client) Echo(ctx context.Context, r api.EchoRequest) (api.Echo, error) {
	return call[api.Echo](ctx, c, http.MethodPost, pathEcho, r)
}

// Capacity finds what could still be reserved towards a node.
func (c *Client) Capacity(ctx context.Context, name string) (api.Capacity, error) {
	return call[api.Capacity](ctx, c, http.MethodPost, pathCapacity+"?name="+url.QueryEscape(name), nil)
}

// Topology returns the reachable nodes and their links.
func (c *Client) Topology(ctx context.Context) (api.Topology, error) {
	return call[api.Topology](ctx, c, http.MethodGet, pathTopology, nil)
}

// Refusals returns the requests that were lately refused at the node.
func (c *Client) Refusals(ctx context.Context) (api.Refusals, error) {
	return call[api.Refusals](ctx, c, http.MethodGet, pathRefusals, nil)
}
