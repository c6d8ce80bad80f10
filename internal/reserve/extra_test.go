package reserve

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/wire"
)

// novel returns a TLV of a type that no version has yet.
func novel(value string) extra { return extra(wire.AppendTLV(nil, 200, []byte(value))) }

// Every message that reaches n2 has gained a TLV, and n2 must pass it on.
func TestUnknownTLVsCrossARelay(t *testing.T) {
	edges := append(chain(slotted, slotted, slotted, slotted), edge{3, 6, slotted}, edge{6, 5, slotted})
	r := newRig(t, edges)
	r.n(1).policy.Discovery = config.DiscoveryFlood
	passed := make(map[kind]bool)
	r.deliver = func(l letter) {
		tlv := novel(string(rune('a' + l.kind())))
		if l.to == r.n(2) {
			l.body = tlv.append(slices.Clone(l.body))
		}
		if l.from.Node == 2 && bytes.HasSuffix(l.body, []byte(tlv)) {
			passed[l.kind()] = true
		}
		r.receive(l)
	}
	r.admit(1, callTo(5))
	r.check(r.n(1).Release("n1-1"))
	r.admit(1, callTo(5))
	r.n(5).Metered(&forward.Metered{Key: forward.FlowKey{Source: 1, Number: 2}, Arrived: 1})
	r.run(2 * refreshInterval)
	r.rewire(slices.Delete(slices.Clone(edges), 2, 3))
	r.await(5*time.Second, "the flow is mended", r.reservedOn("n1", "n2", "n3", "n6", "n5"))
	r.rewire(edges[:2])
	r.run(time.Second)
	for k := kindProbe; k <= kindMended; k++ {
		if !passed[k] {
			t.Errorf("a message of kind %d lost its TLV", k)
		}
	}
}

func TestUnknownTLVsInsideAPlanOutliveAMend(t *testing.T) {
	r := newRig(t, forked())
	r.deliver = func(l letter) {
		if l.kind() == kindSetup && l.to == r.n(2) {
			own := r.n(1).legs[0]
			own.specExtra, own.extra = novel("spec"), novel("plan")
			own.grants[outbound][0].extra, own.grants[inbound][0].extra = novel("grant"), novel("grant")
			l.body = own.message(kindSetup, own.append)
		}
		r.receive(l)
	}
	r.admit(1, callTo(4))
	r.rewire(slices.Delete(forked(), 1, 2))
	r.await(time.Second, "the flow is mended", r.reservedOn("n1", "n2", "n5", "n4"))
	if p := r.n(4).legs[0].plan; p.specExtra != novel("spec") || p.extra != novel("plan") || p.grants[outbound][0].extra != novel("grant") {
		t.Errorf("the destination has %+v", p)
	}
}
