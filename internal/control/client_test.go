package control_test

import (
	"context"
	"errors"
	"net/netip"
	"reflect"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/control"
	"github.com/meshd/meshd/internal/control/controltest"
	"github.com/meshd/meshd/pkg/unit"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var call = api.FlowSpec{To: netip.MustParseAddr("10.77.0.5"), Rate: 80 * unit.Kbit}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) || strings.Contains(err.Error(), "\n") {
		t.Errorf("got error %v, want one line with %q", err, text)
	}
}

func TestSpecCrossesUnchanged(t *testing.T) {
	spec := call
	spec.PacketSize, spec.Port, spec.Proto, spec.DSCP = 200, 5004, api.ProtoUDP, new(api.DSCP)
	spec.MaxDelay, spec.BothWays, spec.Priority, spec.For = 80*time.Millisecond, true, 3, time.Hour
	client := control.NewClient(controltest.Serve(t, &controltest.Fake{
		OnReserve: func(_ context.Context, s api.FlowSpec) (api.Flow, error) { return api.Flow{Spec: &s}, nil },
	}))
	flow, err := client.Reserve(t.Context(), spec)
	must(t, err)
	if !reflect.DeepEqual(flow.Spec, &spec) {
		t.Errorf("the backend got %+v, want %+v", flow.Spec, spec)
	}
}

func TestNamesCrossUnchanged(t *testing.T) {
	const name = "../a b&id=c?#%2F+é-1"
	client := control.NewClient(controltest.Serve(t, &controltest.Fake{
		OnRelease:  func(id string) error { return errors.New("no flow " + id + ".") },
		OnRoutes:   func(metric string) ([]api.Route, error) { return nil, errors.New("no metric " + metric + ".") },
		OnDescribe: func(name string) (api.NodeState, error) { return api.NodeState{}, errors.New("no state " + name + ".") },
		OnCapacity: func(name string) (api.Capacity, error) { return api.Capacity{}, errors.New("no path " + name + ".") },
		OnEcho:     func(r api.EchoRequest) (api.Echo, error) { return api.Echo{}, errors.New("no node " + r.Node + ".") },
	}))
	wantError(t, client.Release(t.Context(), name), "no flow "+name+".")
	_, err := client.Routes(t.Context(), name)
	wantError(t, err, "no metric "+name+".")
	_, err = client.Describe(t.Context(), name)
	wantError(t, err, "no state "+name+".")
	_, err = client.Capacity(t.Context(), name)
	wantError(t, err, "no path "+name+".")
	_, err = client.Echo(t.Context(), api.EchoRequest{Node: name})
	wantError(t, err, "no node "+name+".")
}

func TestMissingNameNeverReachesTheBackend(t *testing.T) {
	client := control.NewClient(controltest.Serve(t, new(controltest.Fake)))
	wantError(t, client.Release(t.Context(), ""), "id is missing")
	_, err := client.Describe(t.Context(), "")
	wantError(t, err, "name is missing")
	_, err = client.Capacity(t.Context(), "")
	wantError(t, err, "name is missing")
	_, err = client.Echo(t.Context(), api.EchoRequest{})
	wantError(t, err, "node is missing")
}

// blocked returns a backend whose Reserve says that it has begun, waits for
// its context to end, and says that too.
func blocked() (b *controltest.Fake, begun, ended chan struct{}) {
	begun, ended = make(chan struct{}), make(chan struct{})
	return &controltest.Fake{OnReserve: func(ctx context.Context, _ api.FlowSpec) (api.Flow, error) {
		close(begun)
		<-ctx.Done()
		if errors.Is(ctx.Err(), context.Canceled) {
			close(ended)
		}
		return api.Flow{}, ctx.Err()
	}}, begun, ended
}

func TestHangingUpCancelsAReservation(t *testing.T) {
	backend, begun, ended := blocked()
	client := control.NewClient(controltest.Serve(t, backend))
	ctx, hangUp := context.WithCancel(t.Context())
	go func() { <-begun; hangUp() }()
	if _, err := client.Reserve(ctx, call); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want a cancellation", err)
	}
	select {
	case <-ended:
	case <-time.After(longWait):
		t.Error("the backend was not told")
	}
}

func TestCloseAnswersAWaitingClient(t *testing.T) {
	backend, begun, _ := blocked()
	path := controltest.SocketPath(t)
	server, err := control.Listen(path)
	must(t, err)
	controltest.Run(t, server, backend)
	go func() { <-begun; _ = server.Close() }()
	_, err = control.NewClient(path).Reserve(t.Context(), call)
	wantError(t, err, "meshd is shutting down")
}

func TestNoDaemon(t *testing.T) {
	for _, path := range []string{controltest.SocketPath(t), staleSocket(t)} {
		_, err := control.NewClient(path).Status(t.Context())
		wantError(t, err, "meshd is not running: nothing listens on "+path)
	}
}
