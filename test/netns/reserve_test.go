package netns_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/traffic"
)

func (n node) reserveCall(to node, flags string) api.Flow {
	n.t.Helper()
	flow := ask[api.Flow](n, fmt.Sprintf("reserve --to %s --rate 80kbit --packet-size 200 --port %d %s", to.Node.Addr(), callPort, flags))
	if flow.State != api.FlowReserved || flow.ID == "" || flow.DelayBoundMS <= 0 {
		n.t.Fatalf("admitted as %+v", flow)
	}
	return flow
}

func (n node) calls(to node) {
	n.t.Helper()
	n.streamsTo(to, traffic.G711(callPort))
}

func (n node) countSlots(state api.SlotState) (count int) {
	for _, frame := range ask[[]api.Frame](n, "slots") {
		for _, slot := range frame.Slots {
			if slot.State == state {
				count++
			}
		}
	}
	return count
}

func (n node) awaitNoFlows() {
	n.t.Helper()
	n.await("no flow or slot is left", func() bool {
		return len(n.flows())+n.countSlots(api.SlotReserved)+n.countSlots(api.SlotHeld) == 0
	})
}

func (m *mesh) awaitNoFlows() {
	m.t.Helper()
	for _, d := range m.daemons.Daemons {
		node{m.t, d}.awaitNoFlows()
	}
}

// awaitFlow waits until every node has this flow reserved, and no other.
func (m *mesh) awaitFlow(want api.Flow) {
	m.t.Helper()
	for _, d := range m.daemons.Daemons {
		n := node{m.t, d}
		n.await(fmt.Sprintf("%s is the one flow, reserved along %v", want.ID, want.Path), func() bool {
			flows := n.flows()
			return len(flows) == 1 && flows[0].ID == want.ID && flows[0].State == api.FlowReserved && slices.Equal(flows[0].Path, want.Path)
		})
	}
}

func TestReservedCallArrivesUntilReleased(t *testing.T) {
	m := radios(t, 3).form()
	source, relay, sink := m.node(1), m.node(2), m.node(3)
	flow := source.reserveCall(sink, "--both-ways --max-delay 80ms --proto udp")
	if !slices.Equal(flow.Path, []string{"n1", "n2", "n3"}) || flow.DelayBoundMS > 80 {
		t.Errorf("admitted as %+v", flow)
	}
	m.awaitFlow(flow)
	if relay.countSlots(api.SlotReserved) == 0 {
		t.Error("the relay has reserved no slot")
	}
	mentions(t, relay.meshctl("slots").exits(exitDone).stdout, flow.ID, "n1 > n2", "n2 > n3", "n3 > n2", "n2 > n1")
	source.calls(sink)
	sink.calls(source)

	// What exceeds the rate goes best effort, for which this mesh has room.
	greedy := traffic.G711(callPort)
	greedy.Rate *= 3
	source.streamsTo(sink, greedy)

	relay.meshctl("--json release " + flow.ID).exits(exitFailed).complains("starts at n1")
	if got := ask[map[string]string](source, "release "+flow.ID); got["released"] != flow.ID {
		t.Errorf("release printed %v", got)
	}
	m.awaitNoFlows()
	source.meshctl("--json release " + flow.ID).exits(exitFailed).complains(flow.ID)
}

func (n node) isRefused(flags string, reason ...string) {
	n.t.Helper()
	refusal := decode[api.Flow](n.meshctl("--json reserve " + flags).exits(exitRefused))
	if refusal.State != api.FlowRefused {
		n.t.Errorf("reserve %s: %+v", flags, refusal)
	}
	mentions(n.t, refusal.Reason, reason...)
	n.meshctl("reserve " + flags).exits(exitRefused).complains(reason...)
}

func TestRadioRefusesWhatItCannotKeep(t *testing.T) {
	m := radios(t, 3).form()
	m.node(1).isRefused("--to 10.77.0.3 --rate 20mbit", "hop n1 → n2", "slots")
	m.node(1).isRefused("--to 10.77.0.3 --rate 80kbit --packet-size 200 --max-delay 1ms", "hop n", "delay")
	m.awaitNoFlows()
}

func TestRefusalNamesTheSlowWire(t *testing.T) {
	m := wires(t, 3)
	// The last table of each config is the interface between the two.
	for _, n := range []node{m.node(2), m.node(3)} {
		n.setConfig(n.config() + "rate = \"1mbit\"\n")
	}
	m.form()
	const half = "--to 10.77.0.3 --rate 500kbit --packet-size 1000"
	first := ask[api.Flow](m.node(1), "reserve --port 1 "+half)
	m.node(1).isRefused("--port 2 "+half, "hop n2 → n3", "left")
	m.node(1).meshctl("release " + first.ID).exits(exitDone)
	m.awaitNoFlows()
	m.node(1).meshctl("reserve --port 2 " + half).exits(exitDone)
}

func TestFlowEndsWhenItsTimeIsOver(t *testing.T) {
	m := wires(t, 3).form()
	lasting := m.node(1).reserveCall(m.node(3), "--proto tcp")
	m.node(1).reserveCall(m.node(3), "--proto udp --for 500ms")
	m.awaitFlow(lasting)
}

func TestFlowGoesWithItsKilledSource(t *testing.T) {
	m := radios(t, 3).form()
	m.awaitFlow(m.node(1).reserveCall(m.node(3), "--both-ways"))
	m.node(1).kill()
	m.node(2).awaitNoFlows()
	m.node(3).awaitNoFlows()
}

func TestStandingFlowOutlivesRestarts(t *testing.T) {
	m := radios(t, 3)
	source, relay, sink := m.node(1), m.node(2), m.node(3)
	source.setConfig(source.config() + `
[[flow]]
to = "10.77.0.3"
port = 5004
rate = "80kbit"
packet_size = 200
both_ways = true
`)
	standing := api.Flow{ID: "n1-1", Path: []string{"n1", "n2", "n3"}}
	m.form().awaitFlow(standing)

	relay.kill()
	source.await("the flow says why it is not reserved", func() bool {
		flows := source.flows()
		return len(flows) == 1 && flows[0].State != api.FlowReserved && flows[0].Reason != ""
	})
	relay.start()
	m.awaitFlow(standing)

	source.kill()
	source.start()
	m.awaitFlow(standing)
	source.reaches(sink)
	source.calls(sink)
}
