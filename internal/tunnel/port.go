// Package tunnel carries a mesh's frames in UDP, one frame a datagram.
//
// A Port knows nothing of keys. Its caller opens each frame and reports back:
// Confirm for a fresh one, Invite for an authentic one of a session that is
// not verified yet. Any other sender gets no answer and leaves no state.
package tunnel

import (
	"crypto/sha256"
	"fmt"
	"hash"
	"hash/maphash"
	"net/netip"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/pkg/linklayer"
)

// A Port is one end of a tunnel. Like a linklayer.Port it works in batches,
// without blocking or allocating for a frame, and belongs to one goroutine;
// only Call, Sent and ThroughMesh may be used by others.
type Port struct {
	socket
	config config.Tunnel
	mesh   int
	now    func() time.Time
	seed   maphash.Seed
	opened time.Time
	// mac signs cookies, with scratch as its buffer.
	mac     hash.Hash
	scratch [sha256.Size]byte

	// peer is the configured end, while Call knows a way to it.
	peer        atomic.Pointer[remote]
	peerHeard   atomic.Bool
	remotes     map[linklayer.Addr]*remote
	throughMesh atomic.Uint64
	// strayed is set once a datagram of this port has been routed into the mesh.
	strayed atomic.Bool

	in, out *batch
	// arrivals is the slice that Receive returns. paths has the way back for
	// each, and received is when they came.
	arrivals []linklayer.Arrival
	paths    []path
	received time.Time
	// queued counts the frames in out; unsent those lost since the last Flush.
	queued, unsent int
	// pin is the interface that the frames in out must be forced through, or zero.
	pin int32
}

// Open binds a tunnel's socket. mesh is the index of the TUN device, through
// which the tunnel must not run. If there is a peer, run Call as well.
func Open(c config.Tunnel, mesh int) (*Port, error) {
	s, err := openSocket(c.Listen)
	if err != nil {
		return nil, fmt.Errorf("listen on UDP %v: %w", c.Listen, err)
	}
	return &Port{
		socket: s, config: c, mesh: mesh, now: time.Now, seed: maphash.MakeSeed(), opened: time.Now(), mac: newMAC(),
		remotes: map[linklayer.Addr]*remote{}, in: newBatch(c.MTU), out: newBatch(c.MTU),
		arrivals: make([]linklayer.Arrival, 0, batchSize), paths: make([]path, 0, batchSize),
	}, nil
}

// FD returns the descriptor to poll. It is valid until Close.
func (p *Port) FD() int { return p.fd }

// ThroughMesh counts the datagrams that were dropped for arriving by the TUN device.
func (p *Port) ThroughMesh() uint64 { return p.throughMesh.Load() }

// Close releases the socket.
func (p *Port) Close() error { return unix.Close(p.fd) }

// Receive returns a bounded batch of the waiting frames. They are valid until
// the next Receive.
func (p *Port) Receive() ([]linklayer.Arrival, linklayer.PortLosses) {
	var lost linklayer.PortLosses
	n := p.in.receive(p.fd)
	p.arrivals, p.paths, p.received = p.arrivals[:0], p.paths[:0], p.now()
	for i := range n {
		back, data, whole := p.in.get(i)
		switch {
		case !whole:
			lost.Oversize++
		case back.ifindex == int32(p.mesh):
			p.throughMesh.Add(1)
		case isCookie(data):
			p.takeCookie(back, data)
		default:
			p.arrivals = append(p.arrivals, linklayer.Arrival{From: p.addrOf(back.to), Frame: data})
			p.paths = append(p.paths, back)
		}
	}
	// An overrun leaves a full buffer behind, so a full batch follows each.
	if n == batchSize {
		lost.Overrun = p.overruns()
	}
	return p.arrivals, lost
}

// Queue copies a frame into the current batch. A broadcast goes to the peer and
// to each address that is confirmed or has accepted an invitation.
func (p *Port) Queue(to linklayer.Addr, frame []byte) {
	peer := p.peer.Load()
	switch {
	case len(frame) > p.config.MTU:
		p.unsent++
	case to == linklayer.Broadcast:
		p.broadcast(peer, frame)
	case peer != nil && to == peer.addr:
		p.queue(peer.path, frame)
	default:
		if r := p.remotes[to]; r != nil && r.confirmed {
			p.queue(r.path, frame)
		} else {
			p.unsent++
		}
	}
}

func (p *Port) broadcast(peer *remote, frame []byte) {
	if peer != nil {
		p.queue(peer.path, frame)
	}
	p.expire(p.now())
	for addr, r := range p.remotes {
		if peer == nil || addr != peer.addr {
			p.queue(r.path, frame)
		}
	}
}

func (p *Port) queue(to path, data []byte) {
	if pin := p.pinFor(to); p.queued == batchSize || pin != p.pin {
		p.send()
		p.pin = pin
	}
	p.out.put(p.queued, p.is4, to, data)
	p.queued++
}

// Flush sends the queued frames and returns how many could not be sent since
// the last Flush.
func (p *Port) Flush() (failed int) {
	p.send()
	failed, p.unsent = p.unsent, 0
	return failed
}

func (p *Port) send() {
	if p.pin != 0 && p.queued > 0 {
		p.bindToInterface(p.pin)
		defer p.bindToInterface(0)
	}
	p.unsent += p.out.send(p.fd, p.queued)
	p.queued = 0
}

// An endpoint is a UDP address, with IPv4 in its mapped form.
type endpoint struct {
	ip   [16]byte
	port uint16
}

func endpointOf(a netip.AddrPort) endpoint { return endpoint{a.Addr().As16(), a.Port()} }

// addrOf names an endpoint without keeping state for it. The seed is secret, so
// a sender cannot aim at the name of another.
func (p *Port) addrOf(e endpoint) linklayer.Addr {
	h := maphash.Comparable(p.seed, e)
	const localUnicast = 0x02
	return linklayer.Addr{byte(h)&^0x03 | localUnicast, byte(h >> 8), byte(h >> 16), byte(h >> 24), byte(h >> 32), byte(h >> 40)}
}
