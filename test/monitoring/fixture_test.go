// Package monitoring_test shows a simulated node's reports to the programs that
// operators use. Those that "make test" lacks are behind build tags: see
// "make test-browser" and "make test-exports".
package monitoring_test

import (
	"io"
	"log/slog"
	"net/http"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/control/controltest"
	"github.com/meshd/meshd/internal/overview"
	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/internal/sim"
	"github.com/meshd/meshd/internal/web"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

var (
	plainNames   = []string{"barn", "mill", "pond", "gate", "house", "well", "silo"}
	hostileNames = []string{"<script>", `<img src=x onerror="alert(1)">`, `"] n0 -- n0 [label="\`, `\N &lt; {{.}}`, "__proto__", "שלום", "</svg></title>"}
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// farm returns the reports of the first of seven simulated radios. It has two
// calls, and has been refused a video.
func farm(t *testing.T, names []string) *controltest.Fake {
	w := sim.New(sim.Options{Seed: 1})
	places := []radio.Position{{}, {X: 100, Y: 30}, {X: 200, Y: 10}, {X: 300, Y: 40}, {X: 70, Y: -70}, {X: 170, Y: -85}, {X: 390, Y: -20}}
	hosts := w.AddRadios(places...)
	for i, h := range hosts {
		h.Config.Name = names[i]
		h.Config.Readings.Fix = &nodestate.Fix{Position: nodestate.Position{X: places[i].X, Y: places[i].Y}}
	}
	w.Start()
	w.Run(5 * time.Second)
	first := hosts[0]
	reserve := func(spec api.FlowSpec, want api.FlowState) api.Flow {
		flow, err := first.Reserve(spec)
		must(t, err)
		if w.Until(20*time.Second, func() bool { return flow.State != "" }); flow.State != want {
			t.Fatalf("got %+v, want it %s", flow, want)
		}
		return *flow
	}
	for _, to := range []*sim.Host{hosts[3], hosts[5]} {
		reserve(api.FlowSpec{To: to.Addr(), Rate: 80 * unit.Kbit, PacketSize: 200, Port: 5004, BothWays: true}, api.FlowReserved)
		w.Stream(first, to, sim.Call(5004))
		w.Stream(to, first, sim.Call(5004))
	}
	video := reserve(api.FlowSpec{To: hosts[6].Addr(), Rate: 900 * unit.Kbit, Port: 5006}, api.FlowRefused)
	w.Run(10 * time.Second)
	n, now := first.Node, first.Now()
	return &controltest.Fake{
		Self: n.Status(now), NeighborList: n.Neighbors(now), Map: n.Topology(now), Frames: n.Slots(), FlowList: n.Flows(), OnRoutes: n.Routes,
		Refused: api.Refusals{Total: 1, Recent: []api.Refusal{{Time: time.Now(), Spec: *video.Spec, Reason: video.Reason}}},
	}
}

// serve returns the URL of a source's page, and a function that stops the server early.
func serve(t *testing.T, source overview.Source) (url string, stop func()) {
	server, err := web.Listen("127.0.0.1:0")
	must(t, err)
	t.Cleanup(server.Close)
	go func() { _ = server.Serve(source, slog.New(slog.DiscardHandler)) }()
	return server.URL(), server.Close
}

func get(t *testing.T, url string) string {
	t.Helper()
	reply, err := http.Get(url)
	must(t, err)
	defer reply.Body.Close()
	body, err := io.ReadAll(reply.Body)
	if err != nil || reply.StatusCode != http.StatusOK {
		t.Fatalf("%s: %s, %v\n%s", url, reply.Status, err, body)
	}
	return string(body)
}
