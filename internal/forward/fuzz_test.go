package forward

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/unit"
)

// Two records of any type and content, behind a valid seal, leave a relay working.
func FuzzSealedRecords(f *testing.F) {
	packet := udp(1, 3, bulkPort, 0, 60)
	bestEffort := slices.Concat([]byte{MaxHops, 0, 0, 0, 3, 0, 1}, packet)
	reserved := slices.Concat([]byte{MaxHops, 0, 0, 0, 1, 0, 7}, packet, make([]byte, trailerSize))
	for t := range uint8(recordTypesFuzzed) {
		f.Add(t, t, bestEffort, t, []byte{1, 0, 0, 0, 2})
		f.Add(t+1, uint8(recordFlowPacket-linklayer.FirstRecordType), reserved, t, []byte{8, 0x40, 9, 1, 2, 3})
	}
	f.Fuzz(func(t *testing.T, setting, firstType uint8, first []byte, secondType uint8, second []byte) {
		r := newRig(t, 3, []Port{cable, plain, slotted}[setting%3])
		r.open()
		r.reserve(unit.Mbit, 0)
		sender, relay, exit := r.hosts[0], r.hosts[1], r.hosts[2]
		to := relay.id
		if setting&4 != 0 {
			to = 0
		}
		p := sender.ports[0].endpoint.Begin(r.now, nil, to, cable.MTU)
		p.Add(linklayer.FirstRecordType+linklayer.RecordType(firstType%recordTypesFuzzed), first)
		p.Add(linklayer.FirstRecordType+linklayer.RecordType(secondType%recordTypesFuzzed), second)
		if verdict := relay.Frame(r.now, 0, sender.addr(), p.Seal()); verdict != Accepted {
			t.Fatalf("verdict %d", verdict)
		}
		r.run(time.Second)

		probe := udp(1, 3, bulkPort+1, 0, 100)
		sender.Packet(r.now, probe)
		r.run(time.Second)
		if !slices.ContainsFunc(exit.delivered, func(d delivery) bool { return bytes.Equal(d.packet, probe) }) {
			t.Fatal("the relay has stopped forwarding")
		}
	})
}

// recordTypesFuzzed covers the types in use, and some that are not.
const recordTypesFuzzed = 24
