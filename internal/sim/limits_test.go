package sim_test

import (
	"bytes"
	"encoding/binary"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/ippacket"
	"github.com/meshd/meshd/internal/node"
	"github.com/meshd/meshd/internal/wire"
	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/unit"
)

func u32(v int) []byte { return binary.BigEndian.AppendUint32(nil, uint32(v)) }

// stateMessage floods version 1.0 of a node's state, at the age of zero.
func stateMessage(id int, body []byte) []byte {
	return wire.AppendTLV(nil, 1, slices.Concat(u32(id), []byte{1, 0, 0}, body))
}

// repeat joins what part gives for count numbers from first on.
func repeat(first, count int, part func(int) []byte) (b []byte) {
	for i := range count {
		b = append(b, part(first+i)...)
	}
	return b
}

// A neighbour that has the key pushes each table past its bound.
func TestTablesStopAtTheirLimits(t *testing.T) {
	const recordGroup = 20
	padding := wire.AppendTLV(nil, 200, make([]byte, 16000))
	networks := repeat(0, 2000, func(i int) []byte {
		return wire.AppendTLV(nil, 3, wire.AppendPrefix(nil, netip.PrefixFrom(netip.AddrFrom4([4]byte{172, byte(i >> 8), byte(i), 0}), 24)))
	})
	toAll := ippacket.UDP(netip.MustParseAddrPort("10.77.0.1:9"), netip.MustParseAddrPort("255.255.255.255:9"), 0, nil)
	for name, c := range map[string]struct {
		record   linklayer.RecordType
		messages int
		message  func(r *trio, i int) []byte
		// The counter that must rise, and the most entries that a table may have by then.
		counter, table string
		most           int
	}{
		"nodes": {forward.RecordRouting, 17, func(_ *trio, i int) []byte {
			return repeat(1+1000*i, 1000, func(id int) []byte { return stateMessage(id, nil) })
		}, "too_many_states", "nodestate.Table.entries", 16384},
		"bytes of states": {forward.RecordRouting, 600, func(_ *trio, i int) []byte { return stateMessage(1+i, padding) },
			"too_many_states", "nodestate.Table.entries", 3 + 8<<20/len(padding)},
		"prefixes": {forward.RecordRouting, 80, func(_ *trio, i int) []byte { return stateMessage(1+i, networks) },
			"too_many_states", "nodestate.State.Announce", 131072},
		"answers to offers": {forward.RecordRouting, 2, func(*trio, int) []byte {
			return repeat(1, 1000, func(id int) []byte { return wire.AppendTLV(nil, 4, append(u32(id), 1, 0)) })
		}, "queue_full", "nodestate.outbox.parts", 256},
		"meshes": {forward.RecordInterest, 1, func(*trio, int) []byte {
			return append([]byte{1}, repeat(1, 300, func(id int) []byte {
				return wire.AppendTLV(nil, 2, slices.Concat([]byte{0}, u32(id), binary.AppendUvarint(nil, 30000), []byte{0, 0, 0, 0}))
			})...)
		}, "too_many_meshes", "interest.Table.meshes", 256},
		"senders to groups": {recordGroup, 4200, func(r *trio, i int) []byte {
			return slices.Concat([]byte{9}, u32(1+i), []byte{0, 1}, u32(1), []byte{1}, u32(int(r.relay.Node)), toAll)
		}, "too_many_senders", "forward.duplicates.origins", 4096},
		"a table of slots": {forward.RecordTable, 1, func(*trio, int) []byte { return bytes.Repeat(padding, 2) },
			"message_too_long", "tdma.advert.claims", 0},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := newTrio(t, config.AccessWire)
			for i := range c.messages {
				r.say(c.record, c.message(r, i))
				r.Run(time.Millisecond)
			}
			if got := footprint(r.n(2))[c.table]; r.dropped(c.counter) == 0 || got > c.most || got < c.most*9/10 {
				t.Fatalf("%s is %d, and %s has %d entries; the limit is %d", c.counter, r.dropped(c.counter), c.table, got, c.most)
			}
			r.reserve(r.n(2), callSpec(r.n(3), 5004, 0))
		})
	}
}

func TestFullTableOfStatesEmptiesAgain(t *testing.T) {
	r, padding := newTrio(t, config.AccessWire), wire.AppendTLV(nil, 200, make([]byte, 16000))
	for id := 1; r.dropped("too_many_states") == 0; id++ {
		r.say(forward.RecordRouting, stateMessage(id, padding))
		r.Run(time.Millisecond)
	}
	r.Run(forgetting)
	refused := r.dropped("too_many_states")
	r.say(forward.RecordRouting, stateMessage(1, padding))
	r.Run(time.Second)
	if got := footprint(r.n(2))["nodestate.Table.entries"]; got != 4 || r.dropped("too_many_states") != refused {
		t.Errorf("the table has %d states, want the trio's and the new one", got)
	}
}

func TestNodeTurnsAwayTheFlowsThatItCannotKeep(t *testing.T) {
	const kindSetup, numberOffset, most = 3, 5, 1024
	r := newTrio(t, config.AccessWire)
	var setup []byte
	r.n(2).Meddle = func(e forward.Heard) []time.Duration {
		if e.Type == forward.RecordReservation && e.Body[0] == kindSetup {
			setup = e.Body
		}
		return []time.Duration{0}
	}
	r.reserve(r.n(1), api.FlowSpec{To: r.n(2).Addr(), Rate: 8 * unit.Kbit})
	// The same setup comes under new numbers.
	r.n(2).Do(func(n *node.Node, now unit.Instant) {
		for i := range uint64(most + 9) {
			body := slices.Concat(setup[:numberOffset], binary.AppendUvarint(nil, 2+i), setup[numberOffset+1:])
			n.Handle(now, forward.Heard{From: forward.Neighbor{Node: r.n(1).Node.ID()}, At: now, Type: forward.RecordReservation, Body: body})
		}
	})
	if kept, refused := len(r.n(2).Node.Flows()), r.dropped("too_many_flows"); kept != most || refused != 10 {
		t.Errorf("%d flows are kept, and %d counted as refused", kept, refused)
	}
}

func TestNodeTurnsAwayTheRequestsThatItCannotKeep(t *testing.T) {
	for name, c := range map[string]struct {
		ask  func(n *node.Node, now unit.Instant) error
		most int
	}{
		"probes": {func(n *node.Node, now unit.Instant) error {
			_, err := n.Echo(now, api.EchoRequest{Node: "n3"})
			return err
		}, 256},
		"questions about capacity": {func(n *node.Node, now unit.Instant) error {
			_, err := n.Capacity(now, "n3")
			return err
		}, 8},
		"captures": {func(n *node.Node, _ unit.Instant) error {
			_, err := n.Capture(api.CaptureRequest{})
			return err
		}, 4},
	} {
		r, taken := newTrio(t, config.AccessWire), 0
		r.n(2).Do(func(n *node.Node, now unit.Instant) {
			for range c.most + 2 {
				if c.ask(n, now) == nil {
					taken++
				}
			}
		})
		if refused := r.dropped("too_many_requests"); taken != c.most || refused != 2 {
			t.Errorf("%d %s were taken, and %d counted as refused", taken, name, refused)
		}
	}
}
