package sim

import (
	"encoding/binary"
	"time"

	"github.com/meshd/meshd/pkg/unit"
)

const (
	firstTransferPort = 40000
	tcpHeaders        = 52
	initialWindow     = 10
	backoff           = 0.7
	stallTimeout      = time.Second
)

// A Transfer loads the mesh as a TCP download does: a window that grows until
// a packet is lost, and an acknowledgement for every second packet. Lost packets
// are not sent again, since only the number that arrive matters.
type Transfer struct {
	world    *World
	from, to *Host
	port     uint16
	began    unit.Instant
	stopped  bool

	// The sender counts in packets.
	sent, acked, lost uint32
	recoverAt         uint32
	window, threshold float64
	lastAck           unit.Instant

	received, highest uint32
}

// Transfer starts a download from one host to another.
func (w *World) Transfer(from, to *Host) *Transfer {
	w.lastPort++
	t := &Transfer{
		world: w, from: from, to: to, port: firstTransferPort + w.lastPort, began: w.now, lastAck: w.now,
		window: initialWindow, threshold: 1 << 20,
	}
	to.sockets[t.port], from.sockets[t.port] = t.data, t.ack
	t.watch()
	return t
}

// Stop ends the download.
func (t *Transfer) Stop() { t.stopped = true }

// Rate returns the goodput so far.
func (t *Transfer) Rate() unit.Rate {
	bytes := float64(t.received) * float64(t.from.Config.MTU-tcpHeaders)
	return unit.Rate(8 * bytes / t.world.now.Sub(t.began).Seconds())
}

// Packets returns how many data packets were sent, and how many of them arrived.
func (t *Transfer) Packets() (sent, received int) { return int(t.sent), int(t.received) }

func (t *Transfer) fill() {
	for !t.stopped && float64(t.sent-t.acked) < t.window {
		t.sent++
		t.from.sendUDP(t.to, t.port, 0, t.from.Config.MTU, uint64(t.sent))
	}
}

func (t *Transfer) data(payload []byte) {
	t.highest = max(t.highest, uint32(binary.BigEndian.Uint64(payload)))
	if t.received++; t.received%2 == 0 {
		t.to.sendUDP(t.from, t.port, 0, tcpHeaders, uint64(t.highest)<<32|uint64(t.highest-min(t.received, t.highest)))
	}
}

func (t *Transfer) ack(payload []byte) {
	highest, lost := binary.BigEndian.Uint32(payload), binary.BigEndian.Uint32(payload[4:])
	if highest <= t.acked {
		return
	}
	switch fresh := float64(highest - t.acked); {
	case lost > t.lost && highest > t.recoverAt:
		t.window = max(t.window*backoff, 2)
		t.threshold, t.recoverAt = t.window, t.sent
	case t.window < t.threshold:
		t.window += fresh
	default:
		t.window += fresh / t.window
	}
	t.acked, t.lost, t.lastAck = highest, lost, t.world.now
	t.fill()
}

// watch starts over when all that was on its way seems lost.
func (t *Transfer) watch() {
	if t.stopped {
		return
	}
	if t.world.now.Sub(t.lastAck) >= stallTimeout {
		t.threshold, t.window, t.acked, t.lastAck = max(t.window*backoff, 2), 2, t.sent, t.world.now
	}
	t.fill()
	t.world.After(stallTimeout/4, t.watch)
}
