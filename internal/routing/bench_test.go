package routing

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"runtime"
	"slices"
	"testing"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/qosroute"
	"github.com/meshd/meshd/pkg/unit"
)

// lattice returns a grid of nodes, each linked to the 8 around it. As in a real
// mesh, a node's ID says nothing of its place.
func lattice(columns, rows int) []nodestate.State {
	states := make([]nodestate.State, columns*rows)
	ids := rand.New(rand.NewPCG(1, 1)).Perm(len(states))
	for a := range states {
		s := nodestate.State{ID: nodestate.ID(ids[a] + 1), Name: fmt.Sprint("n", a), Addresses: []netip.Prefix{netip.PrefixFrom(address(a), 16)}}
		for b := max(a-columns-1, 0); b <= min(a+columns+1, len(states)-1); b++ {
			if a != b && abs(a%columns-b%columns) <= 1 && abs(a/columns-b/columns) <= 1 {
				l := radio(rates[(a+b)%len(rates)] + unit.Mbit)
				l.Peer = nodestate.ID(ids[b] + 1)
				s.Links = append(s.Links, l)
			}
		}
		slices.SortFunc(s.Links, func(a, b nodestate.Link) int { return a.Neighbor().Compare(b.Neighbor()) })
		states[a] = s
	}
	return states
}

// informed returns the Router of the first node, which has heard from all others.
func informed(tb testing.TB, states []nodestate.State) *Router {
	own := states[0]
	r := New(0, Options{ID: own.ID, Name: own.Name, Addresses: own.Addresses})
	r.SetLinks(0, own.Links)
	r.announce(0)
	for _, s := range states[1:] {
		d, err := nodestate.NewDiffuser(0, s, rand.New(rand.NewPCG(1, 1)))
		if err == nil {
			err = r.Receive(0, Neighbor{}, d.Fill(0, Neighbor{}, 1500))
		}
		if err != nil {
			tb.Fatal(err)
		}
	}
	for now := unit.Instant(0); now != unit.Never; {
		_, now = r.Step(now)
	}
	if len(r.states) != len(states) {
		tb.Fatalf("%d of %d nodes are reachable", len(r.states), len(states))
	}
	return r
}

func liveHeap() float64 {
	var m runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&m)
	return float64(m.HeapAlloc)
}

// BenchmarkRecompute times all that a node does once a link has changed somewhere.
func BenchmarkRecompute(b *testing.B) {
	for _, size := range [][2]int{{10, 10}, {40, 25}, {100, 100}} {
		for _, tables := range []int{1, len(qosroute.Names())} {
			b.Run(fmt.Sprintf("nodes=%d/tables=%d", size[0]*size[1], tables), func(b *testing.B) {
				states := lattice(size[0], size[1])
				for id := 1; id < tables; id++ {
					states[1].Metrics = append(states[1].Metrics, qosroute.Pure(qosroute.MetricID(id)))
				}
				before := liveHeap()
				r := informed(b, states)
				held := liveHeap() - before
				runtime.KeepAlive(states)
				for b.Loop() {
					r.route(0, r.table.Survey(0))
				}
				b.ReportMetric(held/1e3, "heap-kB")
			})
		}
	}
}

func BenchmarkThousandNodes(b *testing.B) {
	states := lattice(40, 25)
	view := informed(b, states).View()
	b.Run("lookup and next hop", func(b *testing.B) {
		for i := 0; b.Loop(); i++ {
			id, _ := view.Lookup(address(i % len(states)))
			view.NextHop(id, qosroute.Airtime)
		}
	})
	b.Run("four paths across", func(b *testing.B) {
		for b.Loop() {
			view.Paths(states[len(states)-1].ID, 4)
		}
	})
}
