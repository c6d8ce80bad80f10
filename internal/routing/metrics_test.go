package routing

import (
	"cmp"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/qosroute"
	"github.com/meshd/meshd/pkg/unit"
)

// spoil changes the link from node 1 to node 3 of a diamond.
func spoil(change func(*nodestate.Link)) func(*mesh) {
	return func(m *mesh) {
		l := radio(12 * unit.Mbit)
		change(&l)
		m.join(1, 3, l)
	}
}

func relayReads(r nodestate.Readings) func(*mesh) { return func(m *mesh) { m.read(1, r) } }

func TestEachMetricLeavesTheDefaultPathForItsOwnReason(t *testing.T) {
	for _, c := range []struct {
		name   string
		metric qosroute.MetricID
		cause  func(*mesh)
	}{
		{"packets wait on a link", qosroute.Delay, spoil(func(l *nodestate.Link) { l.Delay = 30 * time.Millisecond })},
		{"the relay is on a battery", qosroute.Energy, relayReads(nodestate.Readings{Battery: new(0.9)})},
		{"the relay's battery is the emptier", qosroute.Energy, func(m *mesh) {
			m.read(1, nodestate.Readings{Battery: new(0.2)})
			m.read(2, nodestate.Readings{Battery: new(0.9)})
		}},
		{"a signal is weak", qosroute.Reliability, spoil(func(l *nodestate.Link) { l.Signal = -81 })},
		{"a link needs retries", qosroute.Reliability, spoil(func(l *nodestate.Link) { l.Retries = 1 })},
		{"the relay has a queue", qosroute.Congestion, relayReads(nodestate.Readings{Queue: 50})},
		{"the relay's neighbour has a queue", qosroute.Congestion, func(m *mesh) {
			m.nodes = append(m.nodes, m.start(4))
			m.join(1, 4, radio(6*unit.Mbit))
			m.read(4, nodestate.Readings{Queue: 100})
		}},
		{"the relay's slots are taken", qosroute.Stream, relayReads(nodestate.Readings{Reserved: []bool{true, true, true, false}})},
		{"the relay is distrusted", qosroute.Trust, relayReads(nodestate.Readings{Trust: new(0.1)})},
		{"the other relay is trusted", qosroute.Trust, func(m *mesh) { m.read(2, nodestate.Readings{Trust: new(1.0)}) }},
		{"the relay moves", qosroute.LongDistance, relayReads(nodestate.Readings{Fix: fixAt(0, 0, 5)})},
	} {
		t.Run(qosroute.Names()[c.metric]+"/"+c.name, func(t *testing.T) {
			m := diamond(t)
			// Reliability is blind to rates, so the other path needs a flaw that it sees.
			l := radio(9 * unit.Mbit)
			l.Signal = -72
			m.join(0, 2, l)
			m.use(0, c.metric)
			m.run(5 * time.Second)
			m.wantPath(c.metric, 0, 1, 3)
			c.cause(m)
			m.run(10 * time.Second)
			m.wantPath(c.metric, 0, 2, 3)
			m.wantPath(qosroute.Airtime, 0, 1, 3)
		})
	}
}

func TestRelaysFollowAMixThatOnlyTheSourceConfigured(t *testing.T) {
	m := newMesh(t, 1, 6)
	m.join(0, 1, radio(6*unit.Mbit))
	m.chain(radio(54*unit.Mbit), 1, 2, 5)
	m.chain(radio(24*unit.Mbit), 1, 3, 5)
	m.chain(radio(unit.Mbit), 1, 4, 5)
	m.read(3, nodestate.Readings{Battery: new(0.1)})
	mix, err := qosroute.NewMix(map[string]float64{"airtime": 10, "energy": 1})
	m.must(err)
	m.read(2, nodestate.Readings{Battery: new(0.05)})
	m.must(m.nodes[0].SetMetrics(m.now, []string{"thrifty", "energy"}, map[string]qosroute.Mix{"thrifty": mix}))
	m.run(10 * time.Second)
	id, ok := m.nodes[0].View().Metric("thrifty")
	if !ok {
		t.Fatal("the mix has no ID")
	}
	m.wantPath(qosroute.Airtime, 0, 1, 2, 5)
	m.wantPath(id, 0, 1, 3, 5)
	m.wantPath(qosroute.Energy, 0, 1, 4, 5)
}

func TestTablesExistOnlyWhileInUse(t *testing.T) {
	m := diamond(t)
	m.read(1, nodestate.Readings{Trust: new(0.0)})
	m.run(time.Minute)
	m.wantPath(qosroute.Trust, 0, 1, 3)
	if routes, err := m.nodes[0].Routes("trust"); err != nil || !slices.Equal(routes[2].Path, []string{"n0", "n2", "n3"}) {
		t.Errorf("routes by an unused metric: %v, %v", routes, err)
	}
	m.use(3, qosroute.Trust)
	m.run(2 * time.Second)
	m.wantPath(qosroute.Trust, 0, 2, 3)
	m.must(m.nodes[3].SetMetrics(m.now, nil, nil))
	m.run(2 * time.Second)
	if _, ok := m.nodes[0].View().Metric("trust"); ok || len(m.nodes[0].View().catalog) != 1 {
		t.Error("the table outlived its use")
	}
}

func TestBadMetricsAreRefused(t *testing.T) {
	r := New(0, Options{ID: 1})
	_, unknown := r.Routes("speed")
	for want, err := range map[string]error{
		`"speed"; the metrics are airtime, delay`: unknown,
		`unknown metric "cheap"`:                  r.SetMetrics(0, []string{"cheap"}, nil),
		`cannot be called "delay"`:                r.SetMetrics(0, nil, map[string]qosroute.Mix{"delay": {1}}),
		`"idle" has no weights`:                   r.SetMetrics(0, nil, map[string]qosroute.Mix{"idle": {}}),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestEveryMetricAvoidsADozingRelayUnlessItIsTheOnlyWay(t *testing.T) {
	m := diamond(t)
	doze := nodestate.Doze{Period: time.Second, Awake: 900 * time.Millisecond}
	m.read(1, nodestate.Readings{Doze: doze})
	m.must(m.nodes[0].SetMetrics(m.now, qosroute.Names(), nil))
	m.run(2 * time.Second)
	for id := range qosroute.Names() {
		m.wantPath(qosroute.MetricID(id), 0, 2, 3)
	}
	if got := m.nodes[0].View().Doze(m.nodes[1].id); got != doze {
		t.Errorf("the neighbour sees the schedule %v", got)
	}
	m.cut(2, 3)
	m.run(time.Second)
	m.wantPath(qosroute.Airtime, 0, 1, 3)
}

func TestTunnelHasItsOwnCapacityAndCost(t *testing.T) {
	m := newMesh(t, 1, 4)
	m.chain(radio(6*unit.Mbit), 0, 1, 2, 3)
	for _, c := range []struct {
		rate unit.Rate
		cost time.Duration
		path []int
	}{
		{100 * unit.Mbit, 0, []int{0, 3}},
		{100 * unit.Mbit, 10 * time.Millisecond, []int{0, 1, 2, 3}},
		{unit.Mbit, time.Millisecond, []int{0, 3}},
		{unit.Mbit, 0, []int{0, 1, 2, 3}},
	} {
		m.join(0, 3, nodestate.Link{Port: 1, Kind: nodestate.Tunnel, Rate: c.rate, Cost: c.cost, Delivery: 1})
		m.run(2 * time.Second)
		m.wantPath(qosroute.Airtime, c.path...)
	}
	if v := m.nodes[1].View(); v.Hears(m.nodes[0].id, m.nodes[3].id) || !v.Hears(m.nodes[2].id, m.nodes[3].id) {
		t.Error("only radio neighbours hear each other")
	}
	if paths := m.nodes[0].View().Paths(m.nodes[3].id, 5); len(paths) != 2 || len(paths[0]) != 3 || paths[1][0].Port != 1 {
		t.Errorf("paths = %v, want the radio and then the tunnel", paths)
	}
}

func drawReadings(t *rapid.T) nodestate.Readings {
	share := rapid.Ptr(rapid.Float64Range(0, 1), true)
	r := nodestate.Readings{Battery: share.Draw(t, "battery"), Trust: share.Draw(t, "trust"),
		Queue: rapid.IntRange(0, 200).Draw(t, "queue"), Reserved: rapid.SliceOfN(rapid.Bool(), 0, 8).Draw(t, "reserved")}
	if rapid.Bool().Draw(t, "placed") {
		r.Fix = fixAt(rapid.Float64Range(0, 200).Draw(t, "x"), 0, rapid.Float64Range(-9, 9).Draw(t, "speed"))
		r.Propagation = openField
	}
	return r
}

// The reference is each node's own last word on itself, whatever others got of it.
func TestEveryTableInUseSettlesLoopFree(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		size := rapid.IntRange(3, 8).Draw(t, "size")
		m := newMesh(t, rapid.Uint64().Draw(t, "seed"), size)
		pick := rapid.IntRange(0, size-1)
		for range rapid.IntRange(10, 60).Draw(t, "changes") {
			a, b := pick.Draw(t, "a"), pick.Draw(t, "b")
			switch action := rapid.IntRange(0, 9).Draw(t, "action"); {
			case a == b:
				var mix qosroute.Mix
				mix[rapid.IntRange(0, 7).Draw(t, "minor")] = rapid.Uint8().Draw(t, "weight")
				mix[action%8] = 255
				m.must(m.nodes[a].SetMetrics(m.now, []string{"mix"}, map[string]qosroute.Mix{"mix": mix}))
			case action < 5:
				l := radio(rapid.SampledFrom(rates).Draw(t, "rate"))
				l.Signal, l.Delay = rapid.IntRange(-90, 0).Draw(t, "signal"), time.Duration(action)*5*time.Millisecond
				m.join(a, b, l)
			case action < 9:
				m.read(a, drawReadings(t))
			default:
				m.cut(a, b)
			}
			m.run(time.Duration(rapid.IntRange(0, 60).Draw(t, "pause")) * 100 * time.Millisecond)
		}
		m.run(3 * time.Minute)
		checkEveryTable(m)
		m.wantQuiet()
	})
}

func checkEveryTable(m *mesh) {
	var truth []*nodestate.State
	for i := range m.nodes {
		truth = append(truth, m.stateAt(i, i))
	}
	slices.SortFunc(truth, func(a, b *nodestate.State) int { return cmp.Compare(a.ID, b.ID) })
	graph := qosroute.NewGraph(truth)
	for a, from := range m.nodes {
		for mix, id := range from.View().catalog {
			reference := graph.Tree(from.id, mix)
			for b, to := range m.nodes {
				want, reachable := reference.Cost(to.id)
				if got, _ := from.View().trees[id].Cost(to.id); got != want || (m.walk(a, b, id) != nil) != reachable {
					m.t.Fatalf("by %s, %d to %d costs %v, want %v", describeMix(mix), a, b, got, want)
				}
			}
		}
	}
}
