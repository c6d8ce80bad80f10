package reserve

import (
	"slices"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

// lose has the letters that a test picks go missing.
func (r *rig) lose(pick func(letter) bool) {
	r.deliver = func(l letter) {
		if !pick(l) {
			r.receive(l)
		}
	}
}

// reservedOn returns whether every node of a path has the one flow, reserved on it.
func (r *rig) reservedOn(path ...string) func() bool {
	return func() bool {
		return !slices.ContainsFunc(r.nodes, func(n *rigNode) bool {
			flows := n.Flows()
			if !slices.Contains(path, n.Name(n.self)) {
				return len(flows) > 0
			}
			return len(flows) != 1 || flows[0].State != api.FlowReserved || !slices.Equal(flows[0].Path, path) || n.legs[0].state != reserved
		})
	}
}

// forked has two ways from n2 to n4: through n3, and then through n5.
func forked() []edge {
	return append(chain(slotted, slotted, slotted), edge{2, 5, slotted}, edge{5, 4, slotted})
}

func TestOneLostMessageDoesNotCostTheAttempt(t *testing.T) {
	for _, k := range []kind{kindProbe, kindSurvey, kindSetup, kindConfirm} {
		r := newRig(t, chain(slotted, wired, contended))
		lost := 0
		r.lose(func(l letter) bool {
			if l.kind() == k && l.to == r.n(2) {
				lost++
				return lost == 1
			}
			return false
		})
		if r.admit(1, callTo(4)); lost != 2 || r.n(1).attempts != 1 {
			t.Errorf("kind %d was sent %d times, in %d attempts", k, lost, r.n(1).attempts)
		}
	}
}

func TestRefreshesDoNotKeepAHold(t *testing.T) {
	r := newRig(t, chain(slotted, slotted))
	var setup letter
	r.lose(func(l letter) bool {
		if l.kind() == kindSetup && l.to == r.n(2) {
			setup = l
		}
		return false
	})
	r.admit(1, callTo(3))
	r.n(2).release(r.n(2).legs[0])
	r.lose(func(l letter) bool { return l.kind() == kindConfirm && l.header() == setup.header() })
	r.receive(setup)
	r.await(10*time.Second, "the flow is whole again", r.reservedOn("n1", "n2", "n3"))
}

func TestSourceLearnsOfAMendWhoseNewsWasLost(t *testing.T) {
	r := newRig(t, forked())
	r.admit(1, callTo(4))
	r.lose(func(l letter) bool { return l.kind() == kindMending || l.kind() == kindMended })
	r.rewire(slices.Delete(forked(), 1, 2))
	r.run(refreshInterval / 2)
	r.deliver = r.receive
	r.await(5*time.Second, "all know the new path", r.reservedOn("n1", "n2", "n5", "n4"))
}

func TestMendDoesNotStandInForAConfirm(t *testing.T) {
	r := newRig(t, forked())
	r.lose(func(l letter) bool { return l.kind() == kindConfirm && l.to == r.n(1) && l.header().attempt == 1 })
	r.ask(1, callTo(4))
	r.await(time.Second, "the relay has reserved", func() bool { return len(r.n(2).Flows()) > 0 })
	r.rewire(slices.Delete(forked(), 1, 2))
	r.await(5*time.Second, "the request is answered", func() bool { return len(r.answers) > 0 })
	if flows, _ := r.n(1).Forwarding(); len(flows) == 0 {
		t.Errorf("the flow is %s, and its source does not send it", r.answers[0].State)
	}
}

func TestLostFlowFloodsAgainWhenItsPathIsGone(t *testing.T) {
	r := newRig(t, chain(slotted, slotted, slotted))
	r.n(1).policy.Discovery = config.DiscoveryFlood
	r.lose(func(l letter) bool { return l.kind() == kindProbe })
	_, err := r.n(1).Keep(r.now, callTo(4))
	r.check(err)
	r.run(time.Second)
	r.deliver = r.receive
	r.rewire([]edge{{1, 2, slotted}, {2, 4, slotted}})
	r.await(15*time.Second, "the flow takes the new path", r.reservedOn("n1", "n2", "n4"))
}

func TestWhatCapacityOffersCanBeReserved(t *testing.T) {
	for name, how := range map[string]access{"wire": wired, "tdma": slotted, "csma": contended} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, chain(how, how, how))
			_, err := r.n(1).Capacity(r.now, 4)
			r.check(err)
			r.await(time.Second, "the inquiry is over", r.empty)
			offer := r.capacities[0].Paths[0]
			for bothWays, rate := range map[bool]unit.Rate{false: offer.OneWay, true: offer.BothWays} {
				spec := api.FlowSpec{To: address(4), Rate: rate * 11 / 10, BothWays: bothWays}
				if flow := r.answer(1, spec); flow.State != api.FlowRefused {
					t.Fatalf("a tenth more than %v is %s", rate, flow.State)
				}
				spec.Rate = rate
				r.admit(1, spec)
				r.check(r.n(1).Release(r.n(1).Flows()[0].ID))
				r.await(time.Second, "nothing is left", r.empty)
			}
		})
	}
}

func TestBothEndsNameAWormholeAlike(t *testing.T) {
	r := newRig(t, chain(slotted, contended))
	r.admit(1, api.FlowSpec{To: address(3), Rate: 200 * unit.Kbit, Wormhole: true})
	near, relay, far := r.n(1).Wormholes(), r.n(2).Wormholes(), r.n(3).Wormholes()
	if len(near) != 1 || len(relay) != 0 || len(far) != 1 {
		t.Fatalf("the nodes have %v, %v and %v", near, relay, far)
	}
	if a, b := near[0].Link, far[0].Link; a.Node != 3 || b.Node != 1 || a.Port != b.PeerPort || a.PeerPort != b.Port {
		t.Errorf("the ends name it %v and %v", a, b)
	}
}

func TestWormholesBetweenTwoNodesNeverShareAName(t *testing.T) {
	r := newRig(t, chain(contended))
	open := func(from, to nodestate.ID) {
		r.admit(from, api.FlowSpec{To: address(to), Rate: 10 * unit.Kbit, Wormhole: true})
	}
	// Without care, these numbers would all give one port.
	open(1, 2)
	open(2, 1)
	r.n(1).lastNumber += 2*maxWormholes - 1
	open(1, 2)
	names := make(map[nodestate.Neighbor]bool)
	for _, w := range r.n(2).Wormholes() {
		names[w.Link] = true
	}
	if len(names) != 3 {
		t.Errorf("three wormholes are named %v", names)
	}
}
