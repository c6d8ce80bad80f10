package forward

import (
	"bytes"
	"testing"
	"time"

	"github.com/meshd/meshd/pkg/slots"
	"pgregory.net/rapid"
)

func TestDifferencesGiveTheValueBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		someBytes := rapid.SliceOfN(rapid.ByteRange(0, 2), 1, 2*modelSpan)
		var m model
		m.set(recordPacket, someBytes.Draw(t, "model"))
		value := someBytes.Draw(t, "value")
		description, span := m.describe(nil, value)
		if got, ok := m.expand(nil, append(description, value[span:]...)); !ok || !bytes.Equal(got, value) {
			t.Fatalf("got %x, %v", got, ok)
		}
		if _, ok := m.expand(nil, description[:len(description)-1]); ok {
			t.Fatal("a description that is cut short was taken")
		}
	})
}

func TestAlikePacketsShareAShortRun(t *testing.T) {
	const count, size = 5, 52
	r := newRig(t, 2, slotted)
	h := r.hosts[0]
	h.setLink(2, Link{Send: slots.Of(30), Receive: slots.Span(31, 60)})
	h.change(func(s *Snapshot) { s.Ports[0].Leased = slots.Of(30) })
	for range count {
		h.send(2, bulkPort, size)
	}
	r.run(testTiming.Frame() + time.Millisecond)
	got := r.hosts[1].delivered
	if len(got) != count {
		t.Fatalf("%d of %d packets crossed in one slot", len(got), count)
	}
	for _, d := range got {
		if !bytes.Equal(d.packet, udp(1, 2, bulkPort, 0, size)) {
			t.Errorf("a packet arrived as %x", d.packet)
		}
	}
}
