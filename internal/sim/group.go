package sim

import (
	"encoding/binary"
	"net/netip"
	"time"

	"github.com/meshd/meshd/internal/ippacket"
	"github.com/meshd/meshd/pkg/unit"
)

// Join has the host report a group as its kernel would: for the given sources,
// or else for any. A meshd that starts later does not learn of it.
func (h *Host) Join(group netip.Addr, sources ...netip.Addr) {
	rec := ippacket.GroupRecord{Kind: ippacket.ToExclude, Group: group, Sources: sources}
	if len(sources) > 0 {
		rec.Kind = ippacket.ToInclude
	}
	h.Send(ippacket.Report(rec))
}

// Leave undoes Join.
func (h *Host) Leave(group netip.Addr) {
	h.Send(ippacket.Report(ippacket.GroupRecord{Kind: ippacket.ToInclude, Group: group}))
}

// Send hands meshd, if it runs, an IP packet from the host.
func (h *Host) Send(packet []byte) {
	if h.Node != nil {
		h.path.Packet(h.Now(), packet)
		h.work()
	}
}

// A GroupStream is UDP traffic to a group or a broadcast address.
type GroupStream struct {
	// At has what each host got, member or not. A packet counts once in it.
	At map[*Host]*Stream
	// Duplicates counts the packets that a host got again.
	Duplicates int

	stopped bool
}

// GroupStream starts traffic from a host's first address of the group's family.
// It takes the port on all hosts, and joins none to the group.
func (w *World) GroupStream(from *Host, group netip.Addr, t Traffic) *GroupStream {
	g := &GroupStream{At: make(map[*Host]*Stream)}
	for _, h := range w.Hosts {
		g.listen(h, t.Port)
	}
	src, dst := netip.AddrPortFrom(from.addrLike(group), t.Port), netip.AddrPortFrom(group, t.Port)
	payload := make([]byte, max(t.Size-udpHeaders(group), groupStamp))
	var number uint64
	send := func() {
		for _, s := range g.At {
			s.Sent++
		}
		number++
		binary.BigEndian.PutUint64(payload, uint64(w.now))
		binary.BigEndian.PutUint64(payload[8:], number)
		from.Send(ippacket.UDP(src, dst, t.DSCP, payload))
	}
	interval := t.Rate.TimeFor(t.Size)
	var tick func()
	tick = func() {
		if !g.stopped {
			w.After(time.Duration(w.random.Int64N(int64(t.Jitter)+1)), send)
			w.After(interval, tick)
		}
	}
	w.After(time.Duration(w.random.Int64N(int64(interval))), tick)
	return g
}

// groupStamp is the time of sending and the number with which each payload starts.
const groupStamp = 16

func (g *GroupStream) listen(h *Host, port uint16) {
	w, seen := h.world, make(map[uint64]bool)
	s := &Stream{last: w.now}
	g.At[h] = s
	h.sockets[port] = func(payload []byte) {
		number := binary.BigEndian.Uint64(payload[8:])
		if seen[number] {
			g.Duplicates++
			return
		}
		seen[number] = true
		s.Delays = append(s.Delays, w.now.Sub(unit.Instant(binary.BigEndian.Uint64(payload))))
		s.Gap, s.last = max(s.Gap, w.now.Sub(s.last)), w.now
	}
}

// Stop ends the sending. Packets on their way still count when they arrive.
func (g *GroupStream) Stop() { g.stopped = true }

// addrLike returns the host's first address of a's family, or that family's unspecified one.
func (h *Host) addrLike(a netip.Addr) netip.Addr {
	for _, p := range h.Config.Addresses {
		if p.Addr().Is4() == a.Is4() {
			return p.Addr()
		}
	}
	if a.Is4() {
		return netip.IPv4Unspecified()
	}
	return netip.IPv6Unspecified()
}
