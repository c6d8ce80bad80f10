package netns_test

import (
	"fmt"
	"net"
	"net/netip"
	"slices"
	"testing"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/test/netns/sandbox"
)

// awaitBranches waits until the node's one flow has these members reserved, and no others.
func (n node) awaitBranches(want ...string) {
	n.t.Helper()
	n.await(fmt.Sprint("the flow serves ", want), func() bool {
		flows := n.flows()
		return len(flows) == 1 && slices.EqualFunc(flows[0].Members, want, func(m api.FlowMember, name string) bool {
			return m.Name == name && m.State == api.FlowReserved
		})
	})
}

// isHeardReserved sends to a group until each member of the node's flow has measured a packet.
func (n node) isHeardReserved(group netip.Addr, at ...*net.UDPConn) {
	n.t.Helper()
	for _, conn := range at {
		n.isHeard(group, conn)
	}
	n.await("every member has measured a packet", func() bool {
		return !slices.ContainsFunc(n.flows()[0].Members, func(m api.FlowMember) bool { return len(m.Measured) == 0 })
	})
}

func TestReservedGroupFollowsItsMembers(t *testing.T) {
	m, group := radios(t, 3).form(), netip.MustParseAddr("239.1.2.3")
	source, near, far := m.node(1), m.node(2), m.node(3)
	atNear := near.join(group, netip.Addr{})
	source.awaitMembers(group, "n2")
	source.isRefused("--to 239.1.2.3 --rate 20mbit", "member n2", "hop n1 → n2", "slots")
	flow := ask[api.Flow](source, "reserve --to 239.1.2.3 --rate 200kbit")
	source.awaitBranches("n2")

	atFar := far.join(group, netip.Addr{})
	source.awaitBranches("n2", "n3")
	source.isHeardReserved(group, atNear, atFar)
	mentions(t, near.meshctl("flows").exits(exitDone).stdout, flow.ID, "239.1.2.3", "to n2", "to n3", "n1 > n2 > n3")

	sandbox.Must(t, atFar.Close())
	source.awaitBranches("n2")
	far.awaitNoFlows()
	source.meshctl("release " + flow.ID).exits(exitDone)
	m.awaitNoFlows()
}

func TestStandingFlowToAGroupOutlivesItsRelay(t *testing.T) {
	m, group := wires(t, 3), netip.MustParseAddr("ff05::1:2:3")
	source, relay, member := m.node(1), m.node(2), m.node(3)
	source.addKeys(`multicast = "mesh"`)
	source.addTable("[[flow]]\nto = \"ff05::1:2:3\"\nrate = \"1mbit\"")
	m.form()
	conn := member.join(group, netip.Addr{})
	source.awaitBranches("n3")
	relay.kill()
	member.awaitNoFlows()
	relay.start()
	relay.awaitBranches("n3")
	source.awaitBranches("n3")
	source.isHeardReserved(group, conn)
}
