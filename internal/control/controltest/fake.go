// Package controltest serves set answers on a real control socket, for the
// tests of its clients and of the socket itself.
package controltest

import (
	"context"
	"os"
	"path/filepath"
	"testing"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/control"
)

// Fake is a control.Backend that answers from its fields, which must not
// change once it is served.
type Fake struct {
	Self         api.Status
	NeighborList []api.Neighbor
	NodeList     []api.Node
	Frames       []api.Frame
	FlowList     []api.Flow
	GroupList    []api.Group
	Map          api.Topology
	Refused      api.Refusals
	// Err fails the queries above.
	Err error

	OnRoutes  func(metric string) ([]api.Route, error)
	OnReserve func(context.Context, api.FlowSpec) (api.Flow, error)
	OnRelease func(id string) error
	OnReload  func() (api.Reload, error)

	OnDescribe func(name string) (api.NodeState, error)
	OnEcho     func(api.EchoRequest) (api.Echo, error)
	OnCapacity func(name string) (api.Capacity, error)
	OnWatch    func(ctx context.Context, emit func(api.Event) error) error
	OnCapture  func(ctx context.Context, r api.CaptureRequest, emit func(api.Captured) error) error
}

// Status returns Self.
func (f *Fake) Status(context.Context) (api.Status, error) { return f.Self, f.Err }

// Neighbors returns NeighborList.
func (f *Fake) Neighbors(context.Context) ([]api.Neighbor, error) { return f.NeighborList, f.Err }

// Nodes returns NodeList.
func (f *Fake) Nodes(context.Context) ([]api.Node, error) { return f.NodeList, f.Err }

// Slots returns Frames.
func (f *Fake) Slots(context.Context) ([]api.Frame, error) { return f.Frames, f.Err }

// Flows returns FlowList.
func (f *Fake) Flows(context.Context) ([]api.Flow, error) { return f.FlowList, f.Err }

// Groups returns GroupList.
func (f *Fake) Groups(context.Context) ([]api.Group, error) { return f.GroupList, f.Err }

// Routes calls OnRoutes, and has no routes without it.
func (f *Fake) Routes(_ context.Context, metric string) ([]api.Route, error) {
	if f.OnRoutes == nil {
		return nil, f.Err
	}
	return f.OnRoutes(metric)
}

// Reserve calls OnReserve.
func (f *Fake) Reserve(ctx context.Context, spec api.FlowSpec) (api.Flow, error) {
	return f.OnReserve(ctx, spec)
}

// Release calls OnRelease.
func (f *Fake) Release(_ context.Context, id string) error { return f.OnRelease(id) }

// Reload calls OnReload.
func (f *Fake) Reload(context.Context) (api.Reload, error) { return f.OnReload() }

// Describe calls OnDescribe.
func (f *Fake) Describe(_ context.Context, name string) (api.NodeState, error) {
	return f.OnDescribe(name)
}

// Echo calls OnEcho.
func (f *Fake) Echo(_ context.Context, r api.EchoRequest) (api.Echo, error) { return f.OnEcho(r) }

// Capacity calls OnCapacity.
func (f *Fake) Capacity(_ context.Context, name string) (api.Capacity, error) {
	return f.OnCapacity(name)
}

// Watch calls OnWatch.
func (f *Fake) Watch(ctx context.Context, emit func(api.Event) error) error {
	return f.OnWatch(ctx, emit)
}

// Topology returns Map.
func (f *Fake) Topology(context.Context) (api.Topology, error) { return f.Map, f.Err }

// Refusals returns Refused.
func (f *Fake) Refusals(context.Context) (api.Refusals, error) { return f.Refused, f.Err }

// Capture calls OnCapture.
func (f *Fake) Capture(ctx context.Context, r api.CaptureRequest, emit func(api.Captured) error) error {
	return f.OnCapture(ctx, r, emit)
}

// SocketPath returns an unused path. A test's own directory holds the test's
// name, and may be too long for a socket.
func SocketPath(t testing.TB) string {
	t.Helper()
	dir, err := os.MkdirTemp("", "meshd")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	return filepath.Join(dir, "meshd.sock")
}

// Serve answers from b until the test ends, and returns the socket's path.
func Serve(t testing.TB, b control.Backend) string {
	t.Helper()
	path := SocketPath(t)
	server, err := control.Listen(path)
	if err != nil {
		t.Fatal(err)
	}
	Run(t, server, b)
	return path
}

// Run is Serve for a server that the test has made itself.
func Run(t testing.TB, server *control.Server, b control.Backend) {
	served := make(chan error, 1)
	go func() { served <- server.Serve(b) }()
	t.Cleanup(func() {
		if err := server.Close(); err != nil {
			t.Errorf("close the control socket: %v", err)
		}
		if err := <-served; err != nil {
			t.Errorf("serve the control socket: %v", err)
		}
	})
}
