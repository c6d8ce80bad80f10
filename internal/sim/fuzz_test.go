package sim_test

import (
	"encoding/json"
	"net/netip"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/sim"
	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/unit"
)

var allMethods = append([]config.Access{config.AccessWire}, radioMethods...)

// A trio is a line of three, whose first host may say anything to the second.
type trio struct {
	mesh
	// relay is the second host, as the first knows it.
	relay forward.Neighbor
}

func newTrio(t testing.TB, access config.Access) *trio {
	r := &trio{mesh: newMesh(t, 1, 0)}
	if access == config.AccessWire {
		a, b, c := r.Add(), r.Add(), r.Add()
		r.Cable(a, b, unit.Gbit, 1500)
		r.Cable(b, c, unit.Gbit, 1500)
	} else {
		r.addWith(access, line(3)...)
	}
	for _, h := range r.Hosts {
		h.Config.Multicast, h.Config.Discovery = config.MulticastMesh, config.DiscoveryFlood
	}
	r.n(1).Meddle = func(e forward.Heard) []time.Duration {
		r.relay, r.n(1).Meddle = e.From, nil
		return []time.Duration{0}
	}
	r.form()
	return r
}

func (r *trio) say(t linklayer.RecordType, body []byte) {
	r.n(1).Say(forward.Message{To: r.relay, Type: t, Body: body})
}

func (r *trio) dropped(reason string) uint64 { return r.n(2).Node.Status(r.n(2).Now()).Drops[reason] }

// work has the trio use every kind of control message.
func (r *trio) work() {
	group := netip.MustParseAddr("239.1.1.1")
	r.n(1).Join(group)
	r.n(3).Join(group)
	r.GroupStream(r.n(1), group, sim.Call(7))
	r.talk(r.n(1), r.n(3), 5004)
	r.Run(300 * time.Millisecond)
	r.reserve(r.n(1), callSpec(r.n(3), 5004, 0))
	back := r.reserve(r.n(3), callSpec(r.n(1), 5006, 0))
	r.reserve(r.n(1), api.FlowSpec{To: group, Rate: 80 * unit.Kbit, PacketSize: 200, Port: 7})
	download := r.Transfer(r.n(1), r.n(3))
	r.Run(100 * time.Millisecond)
	download.Stop()
	r.Run(time.Second)
	if err := release(r.n(3), back.ID); err != nil {
		r.t.Fatal(err)
	}
	r.Run(100 * time.Millisecond)
}

// Three records of any type and content, from a neighbour that has the key, leave
// every node running and able to describe itself, under each access method. The seeds are
// real messages, so that changed ones get past the checks of IDs and paths.
func FuzzControlRecords(f *testing.F) {
	const signal = 19
	for method, access := range allMethods {
		r := newTrio(f, access)
		var last, before forward.Heard
		type shape struct {
			linklayer.RecordType
			first byte
			size  int
		}
		seen := make(map[shape]bool)
		r.n(2).Meddle = func(e forward.Heard) []time.Duration {
			s := shape{e.Type, 0, len(e.Body) / 32}
			if e.Type == forward.RecordReservation || e.Type == forward.RecordRouting {
				s.first = e.Body[0]
			}
			if e.From.Node == r.n(1).Node.ID() {
				if !seen[s] {
					f.Add(uint8(method), uint8(before.Type), before.Body, uint8(last.Type), last.Body, uint8(e.Type), e.Body)
				}
				seen[s], before, last = true, last, e
			}
			return []time.Duration{0}
		}
		r.work()
		f.Add(uint8(method), uint8(signal), []byte{1, 2, 0x10, 1}, uint8(signal), []byte{9, 255, 0, 0, 1, 2, 3, 4, 8, 20}, uint8(signal), []byte{9, 7, 0x20, 0, 1, 2, 3, 4, 8, 20})
	}
	f.Fuzz(func(t *testing.T, method, typeA uint8, a []byte, typeB uint8, b []byte, typeC uint8, c []byte) {
		r := newTrio(t, allMethods[int(method)%len(allMethods)])
		for i, body := range [][]byte{a, b, c} {
			r.say(max(linklayer.RecordType([]uint8{typeA, typeB, typeC}[i]%32), linklayer.FirstRecordType), body)
			r.Run(50 * time.Millisecond)
		}
		_, _ = r.n(2).Reserve(api.FlowSpec{To: r.n(3).Addr(), Rate: 80 * unit.Kbit}) // The records may have cut n3 off.
		r.Run(200 * time.Millisecond)
		for _, h := range r.Hosts {
			n, now := h.Node, h.Now()
			routes, _ := n.Routes("")
			if _, err := json.Marshal([]any{n.Status(now), n.Neighbors(now), n.Nodes(), routes, n.Flows(), n.Groups(now), n.Meshes(), n.Topology(now), len(n.Slots())}); err != nil {
				t.Fatal(err)
			}
		}
	})
}
