package meshclient_test

import (
	"context"
	"errors"
	"log"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/control"
	"github.com/meshd/meshd/internal/control/controltest"
	"github.com/meshd/meshd/internal/layout"
	"github.com/meshd/meshd/internal/node"
	"github.com/meshd/meshd/internal/sim"
	"github.com/meshd/meshd/pkg/meshclient"
	"github.com/meshd/meshd/pkg/unit"
)

// simulated answers for the first of three simulated radios in a line.
func simulated() control.Backend {
	w := sim.New(sim.Options{Seed: 1})
	h := w.AddRadios(layout.Grid(3, 1, 100)...)[0]
	w.Start()
	w.Run(5 * time.Second)
	var mu sync.Mutex
	return &controltest.Fake{
		OnReserve: func(_ context.Context, spec api.FlowSpec) (api.Flow, error) {
			mu.Lock()
			defer mu.Unlock()
			flow, err := h.Reserve(spec)
			w.Until(20*time.Second, func() bool { return err != nil || flow.State != "" })
			return *flow, err
		},
		OnRelease: func(id string) (err error) {
			mu.Lock()
			defer mu.Unlock()
			h.Do(func(n *node.Node, now unit.Instant) { err = n.Release(now, id) })
			return err
		},
	}
}

// TestMain gives the example a meshd to talk to.
func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "meshd")
	if err != nil {
		log.Fatal(err)
	}
	path := filepath.Join(dir, "meshd.sock")
	server, err := control.Listen(path)
	if err = errors.Join(err, os.Setenv(api.SocketEnv, path)); err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	defer server.Close()
	go func() { _ = server.Serve(simulated()) }()
	m.Run()
}

func TestFlowsGiveTheWorseDirection(t *testing.T) {
	socket := controltest.Serve(t, &controltest.Fake{FlowList: []api.Flow{
		{ID: "a-1", State: api.FlowReserved, Path: []string{"a", "b"}, DelayBoundMS: 57.3, Measured: []api.Measured{{DelayP99MS: 8.2}, {DelayP99MS: 3, Loss: 0.002}}},
		{ID: "a-2", State: api.FlowLost, Reason: "no path"},
	}})
	got, err := meshclient.New(socket).Flows(t.Context())
	want := []meshclient.Flow{
		{ID: "a-1", Reserved: true, Path: []string{"a", "b"}, DelayBound: 57300 * time.Microsecond, Delay: 8200 * time.Microsecond, Loss: 0.002},
		{ID: "a-2", Reason: "no path", Path: []string{}},
	}
	if diff := cmp.Diff(want, got); diff != "" || err != nil {
		t.Error(diff, err)
	}
}

func TestFailuresAreNotRefusals(t *testing.T) {
	to := netip.MustParseAddr("10.77.0.3")
	for want, r := range map[string]meshclient.Request{
		"rate: missing":        {To: to},
		"not an IP protocol":   {To: to, Rate: unit.Kbit, Proto: "rtp"},
		"meshd is not running": {To: to, Rate: unit.Kbit},
	} {
		_, err := meshclient.New(controltest.SocketPath(t)).Reserve(t.Context(), r)
		if err == nil || !strings.Contains(err.Error(), want) || errors.As(err, new(*meshclient.RefusedError)) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
