package reserve

import (
	"slices"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

// withoutHolding makes the relays those that Jawhar and Wu set out to improve:
// a setup leaves no trace at them, and its confirm reserves the slots unseen.
func (r *rig) withoutHolding() {
	type place struct {
		*rigNode
		header
	}
	passed := make(map[place]*leg)
	r.deliver = func(l letter) {
		at := place{l.to, l.header()}
		if unheld := passed[at]; unheld != nil && l.kind() == kindConfirm {
			at.legs = append(at.legs, unheld)
			at.reserve(r.now, unheld)
			return
		}
		r.receive(l)
		if own := at.leg(at.id); l.kind() == kindSetup && own != nil && own.index < len(own.path) {
			passed[at], at.legs = own, slices.DeleteFunc(at.legs, func(m *leg) bool { return m.id == at.id })
		}
	}
}

// raceAtOneRelay has two flows cross at n1, the paper's first figure, and
// returns the slots there that both were admitted onto.
func raceAtOneRelay(t *testing.T, prepare func(*rig)) slots.Set {
	t.Helper()
	r := newRig(t, []edge{{1, 2, slotted}, {1, 3, slotted}, {1, 4, slotted}, {1, 5, slotted}})
	prepare(r)
	var promised []slots.Set
	deliver := r.deliver
	r.deliver = func(l letter) {
		deliver(l)
		if leg := l.to.leg(l.header().id); l.kind() == kindConfirm && leg != nil && leg.index == 0 {
			grants := leg.grants[outbound]
			promised = append(promised, grants[0].window.Set(testTiming.Slots).Union(grants[1].window.Set(testTiming.Slots)))
		}
	}
	r.ask(2, api.FlowSpec{To: address(3), Rate: 300 * unit.Kbit})
	r.ask(4, api.FlowSpec{To: address(5), Rate: 300 * unit.Kbit})
	r.await(5*time.Second, "both flows are admitted", func() bool {
		return len(r.answers) == 2 && r.answers[0].State == api.FlowReserved && r.answers[1].State == api.FlowReserved
	})
	return promised[0].Intersect(promised[1])
}

func TestHoldingKeepsARelayFromGivingASlotTwice(t *testing.T) {
	if twice := raceAtOneRelay(t, func(*rig) {}); !twice.Empty() {
		t.Errorf("both flows were given %v", twice)
	}
	if twice := raceAtOneRelay(t, (*rig).withoutHolding); twice.Empty() {
		t.Error("without holding, the example has no race")
	}
}
