package tunnel

import (
	"time"

	"github.com/meshd/meshd/pkg/linklayer"
)

const (
	maxRemotes        = 256
	confirmedLifetime = time.Minute
	// A guest has shown that it gets datagrams at its address, but may only
	// have played back a recording. It gets broadcasts for a handshake's time.
	maxGuests     = 32
	guestLifetime = 5 * time.Second
)

// A path is the way to a remote end. Replies leave from the address that was
// called, or a NAT would drop them, and by the interface on which the call came.
type path struct {
	to      endpoint
	from    [16]byte // zero lets the kernel choose
	ifindex int32    // likewise
}

type remote struct {
	addr      linklayer.Addr
	path      path
	confirmed bool
	expires   time.Time
}

// Confirm says that a frame of the latest Receive from an address was authentic
// and fresh. The address then gets unicasts and broadcasts until it has been
// silent for a minute. A peer whose NAT rebinds just appears under a new address.
func (p *Port) Confirm(from linklayer.Addr) {
	back, ok := p.pathOf(from)
	if !ok {
		return
	}
	if peer := p.peer.Load(); peer != nil && peer.addr == from {
		p.peerHeard.Store(true)
	}
	r := p.remotes[from]
	if r == nil {
		if len(p.remotes) == maxRemotes {
			p.evict(func(*remote) bool { return true })
		}
		r = new(remote)
		p.remotes[from] = r
	}
	*r = remote{addr: from, path: back, confirmed: true, expires: p.received.Add(confirmedLifetime)}
}

func (p *Port) pathOf(from linklayer.Addr) (path, bool) {
	for i := range p.arrivals {
		if p.arrivals[i].From == from {
			return p.paths[i], true
		}
	}
	return path{}, false
}

// admitGuest never displaces or demotes a confirmed address.
func (p *Port) admitGuest(back path) {
	p.expire(p.received)
	addr := p.addrOf(back.to)
	if p.remotes[addr] != nil {
		return
	}
	guests := 0
	for _, r := range p.remotes {
		if !r.confirmed {
			guests++
		}
	}
	if guests == maxGuests || len(p.remotes) == maxRemotes {
		p.evict(func(r *remote) bool { return !r.confirmed })
	}
	if len(p.remotes) < maxRemotes {
		p.remotes[addr] = &remote{addr: addr, path: back, expires: p.received.Add(guestLifetime)}
	}
}

// evict drops, of the remotes that may go, the one that would expire first.
func (p *Port) evict(mayGo func(*remote) bool) {
	var first *remote
	for _, r := range p.remotes {
		if mayGo(r) && (first == nil || r.expires.Before(first.expires)) {
			first = r
		}
	}
	if first != nil {
		delete(p.remotes, first.addr)
	}
}

func (p *Port) expire(now time.Time) {
	for addr, r := range p.remotes {
		if now.After(r.expires) {
			delete(p.remotes, addr)
		}
	}
}
