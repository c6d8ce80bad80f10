package routing

import (
	"encoding/json"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/qosroute"
	"github.com/meshd/meshd/pkg/unit"
)

func prefixes(texts ...string) (list []netip.Prefix) {
	for _, text := range texts {
		list = append(list, netip.MustParsePrefix(text))
	}
	return list
}

func (m *mesh) wantExit(from int, addr string, exit int) {
	m.t.Helper()
	if id, ok := m.nodes[from].View().Lookup(netip.MustParseAddr(addr)); !ok || id != m.nodes[exit].id {
		m.t.Fatalf("node %d sends %s to %s, want n%d", from, addr, m.nodes[from].Name(id), exit)
	}
}

func TestLongestMatchAndNearestGateway(t *testing.T) {
	m := newMesh(t, 1, 5)
	m.chain(radio(6*unit.Mbit), 0, 1, 2, 3, 4)
	gateway := prefixes("0.0.0.0/0", "::/0")
	m.must(m.nodes[0].SetAnnounce(m.now, gateway))
	m.must(m.nodes[4].SetAnnounce(m.now, gateway))
	m.must(m.nodes[3].SetAnnounce(m.now, prefixes("192.0.2.9/24", "2001:db8::/32")))
	m.run(2 * time.Second)
	for addr, exit := range map[string]int{"198.51.100.1": 0, "3fff::1": 0, "192.0.2.1": 3, "2001:db8::1": 3} {
		m.wantExit(1, addr, exit)
	}
	m.wantExit(3, "198.51.100.1", 4)
	if got, want := m.nodes[3].View().Prefixes(), gateway; !slices.Equal(got, want) {
		t.Errorf("kernel routes %v, want %v", got, want)
	}

	m.must(m.nodes[0].SetAnnounce(m.now, gateway[1:]))
	m.run(50 * time.Millisecond)
	m.wantExit(1, "198.51.100.1", 4)
	m.wantExit(1, "3fff::1", 0)
	m.cut(0, 1)
	m.wantExit(1, "3fff::1", 4)
}

func TestBadAnnouncementChangesNothing(t *testing.T) {
	r := New(0, Options{ID: 1, Announce: prefixes("192.0.2.0/24")})
	var many []netip.Prefix
	for i := range MaxAnnounce + 1 {
		many = append(many, netip.PrefixFrom(address(i), 32))
	}
	for want, list := range map[string][]netip.Prefix{"224.0.0.0/4": prefixes("224.0.0.0/4"), "too many": many, "invalid": {{}}} {
		if err := r.SetAnnounce(0, list); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	r.Step(unit.Instant(time.Minute))
	if _, ok := r.View().Lookup(netip.MustParseAddr("192.0.2.1")); !ok {
		t.Error("the earlier prefix is gone")
	}
}

func named(t *testing.T, names ...string) *mesh {
	m := newMesh(t, 1, len(names), func(i int, o *Options) { o.ID, o.Name = nodestate.ID(i+1), names[i] })
	for i := 1; i < len(names); i++ {
		m.join(i-1, i, radio(6*unit.Mbit))
	}
	m.converge(3 * time.Second)
	return m
}

func TestHostsAreSafeAndUnique(t *testing.T) {
	m := named(t, "Barn", "barn", "localhost", "a b #c\n", "é")
	want := []Host{{address(4), "00000005"}, {address(3), "a-b--c"}, {address(0), "barn"},
		{address(1), "barn-00000002"}, {address(2), "localhost-00000003"}}
	if got := m.nodes[4].View().Hosts(); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestClashIsReportedByBothNodes(t *testing.T) {
	m := named(t, "barn", "mill", "barn")
	m.run(15 * time.Second)
	for i, want := range []bool{true, false, true} {
		if log := m.nodes[i].logged.String(); strings.Contains(log, "has this node's name") != want {
			t.Errorf("node %d logged %q", i, log)
		}
	}
	for name, want := range map[string]nodestate.ID{"barn": 1, "barn-00000003": 3, "00000002": 2, "10.77.0.2": 3, "shed": 0} {
		if id, err := m.nodes[1].Find(name); id != want || (err != nil) != (want == 0) {
			t.Errorf("Find(%q) = %v, %v", name, id, err)
		}
	}
}

func TestNodeReportsTheWholeState(t *testing.T) {
	m := named(t, "barn", "mill")
	m.join(0, 1, nodestate.Link{Kind: nodestate.Radio, Rate: 6 * unit.Mbit, Delivery: 1, Signal: -61, Cost: time.Millisecond})
	m.must(m.nodes[1].SetAnnounce(m.now, prefixes("192.0.2.0/24")))
	m.must(m.nodes[1].SetMetrics(m.now, []string{"trust", "mix"}, map[string]qosroute.Mix{"mix": {qosroute.Delay: 255, qosroute.Energy: 51}}))
	m.read(1, nodestate.Readings{Fix: &nodestate.Fix{Position: nodestate.Position{Geographic: true, X: 13.4, Y: 52.5}},
		Battery: new(0.2), Trust: new(1.0), ReceiveFraction: 0.4, Reserved: []bool{false, true, false}, Propagation: openField,
		Doze: nodestate.Doze{Period: time.Second, Awake: time.Millisecond}})
	m.run(time.Minute)
	n, err := m.nodes[0].Node(m.now, "mill")
	m.must(err)
	if n.AgeMS < 50_000 || n.AgeMS > 60_000 {
		t.Errorf("the age is %d ms", n.AgeMS)
	}
	n.AgeMS = 0
	got, err := json.Marshal(n)
	m.must(err)
	const want = `{"name":"mill","id":"00000002","hops":1,"addresses":["10.77.0.1/16"],"announce":["192.0.2.0/24"],"age_ms":0,` +
		`"links":[{"peer":"barn","kind":"radio","rate_bps":6000000,"delivery":1,"outlook":"lasting","signal_dbm":-61,"cost_us":1000}],` +
		`"metrics":["trust","delay*1+energy*0.2"],"position":{"lat":52.5,"lon":13.4},"velocity":{"east":0,"north":0},` +
		`"battery":0.2,"receive_fraction":0.4,"queue_packets":0,"frame_slots":3,"reserved_slots":[1],` +
		`"doze":{"period_us":1000000,"awake_us":1000,"offset_us":0},"trust":1,` +
		`"propagation":{"tx_power_dbm":20,"sensitivity_dbm":-82,"first_metre_db":40,"exponents":[3]}}`
	if string(got) != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestForwardingDoesNotAllocate(t *testing.T) {
	v := named(t, "barn", "mill").nodes[0].View()
	allocations := testing.AllocsPerRun(10, func() {
		id, _ := v.Lookup(address(1))
		v.NextHop(id, qosroute.Trust)
		v.Doze(id)
	})
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}
