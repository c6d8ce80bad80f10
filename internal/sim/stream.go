package sim

import (
	"encoding/binary"
	"net/netip"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/ippacket"
	"github.com/meshd/meshd/pkg/unit"
)

func udpHeaders(a netip.Addr) int {
	if a.Is4() {
		return 20 + 8
	}
	return 40 + 8
}

// sendUDP hands the mesh an IP packet of size bytes that starts with a number.
func (h *Host) sendUDP(to *Host, port uint16, dscp uint8, size int, number uint64) {
	if h.Node == nil {
		return
	}
	payload := make([]byte, max(size-udpHeaders(to.Addr()), 8))
	binary.BigEndian.PutUint64(payload, number)
	h.path.Packet(h.Now(), ippacket.UDP(netip.AddrPortFrom(h.Addr(), port), netip.AddrPortFrom(to.Addr(), port), dscp, payload))
	h.work()
}

// Traffic describes a stream of UDP packets.
type Traffic struct {
	Port uint16
	DSCP uint8
	// Rate counts IP bytes, and Size is that of each IP packet.
	Rate unit.Rate
	Size int
	// Jitter is the most by which a packet is sent late.
	Jitter time.Duration
	// Poisson draws the gaps between packets, so that Rate is only their mean.
	Poisson bool
}

// Call returns one direction of a G.711 call.
func Call(port uint16) Traffic {
	return Traffic{Port: port, Rate: 80 * unit.Kbit, Size: 200, Jitter: time.Millisecond}
}

// A Stream is UDP traffic, and what became of it.
type Stream struct {
	Sent int
	// Delays has the one-way delay of each packet that arrived.
	Delays []time.Duration
	// Gap is the longest time between two arrivals.
	Gap time.Duration

	last    unit.Instant
	stopped bool
}

// Stream starts traffic from one host to another.
func (w *World) Stream(from, to *Host, t Traffic) *Stream {
	s := &Stream{last: w.now}
	to.sockets[t.Port] = func(payload []byte) {
		s.Delays = append(s.Delays, w.now.Sub(unit.Instant(binary.BigEndian.Uint64(payload))))
		s.Gap, s.last = max(s.Gap, w.now.Sub(s.last)), w.now
	}
	interval := t.Rate.TimeFor(t.Size)
	var tick func()
	tick = func() {
		if s.stopped {
			return
		}
		w.After(time.Duration(w.random.Int64N(int64(t.Jitter)+1)), func() {
			s.Sent++
			from.sendUDP(to, t.Port, t.DSCP, t.Size, uint64(w.now))
		})
		if t.Poisson {
			w.After(time.Duration(w.random.ExpFloat64()*float64(interval)), tick)
		} else {
			w.After(interval, tick)
		}
	}
	w.After(time.Duration(w.random.Int64N(int64(interval))), tick)
	return s
}

// Stop ends the sending. Packets on their way still count when they arrive.
func (s *Stream) Stop() { s.stopped = true }

// Last returns when the latest packet arrived, or else when the stream began.
func (s *Stream) Last() unit.Instant { return s.last }

// Loss returns the share of the packets that have not arrived.
func (s *Stream) Loss() float64 { return 1 - float64(len(s.Delays))/float64(s.Sent) }

// Delay returns the delay that a share of the arrivals kept to; zero if there were none.
func (s *Stream) Delay(share float64) time.Duration {
	if len(s.Delays) == 0 {
		return 0
	}
	return slices.Sorted(slices.Values(s.Delays))[int(share*float64(len(s.Delays)-1))]
}
