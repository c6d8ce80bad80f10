package tunnel

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"hash"
	"time"

	"github.com/meshd/meshd/pkg/linklayer"
)

// A cookie datagram is "mt", a kind, the time of issue and a tag. It is shorter
// than any frame, so an invitation is smaller than what caused it.
const (
	cookieMagic = "mt"
	kindInvite  = 1
	kindAccept  = 2

	kindAt     = len(cookieMagic)
	issuedAt   = kindAt + 1
	tagAt      = issuedAt + 4
	cookieSize = tagAt + 12

	cookieLifetime = 10 * time.Second
)

func newMAC() hash.Hash { return hmac.New(sha256.New, []byte(rand.Text())) }

func isCookie(data []byte) bool {
	return len(data) == cookieSize && string(data[:kindAt]) == cookieMagic
}

// Invite says that a frame of the latest Receive from an address was authentic,
// but of a session that is not verified. It may be a recording under a forged
// address, so all that the address gets is a cookie. If that comes back, the
// address gets the broadcasts that carry the handshake.
func (p *Port) Invite(from linklayer.Addr) {
	back, ok := p.pathOf(from)
	peer, known := p.peer.Load(), p.remotes[from]
	if !ok || peer != nil && peer.addr == from || known != nil && p.received.Before(known.expires) {
		return
	}
	cookie := p.cookie(kindInvite, back.to, p.seconds())
	p.queue(back, cookie[:])
	p.send()
}

func (p *Port) takeCookie(back path, data []byte) {
	switch peer := p.peer.Load(); data[kindAt] {
	case kindInvite:
		if peer != nil && peer.path.to == back.to {
			data[kindAt] = kindAccept
			p.queue(peer.path, data)
			p.send()
		}
	case kindAccept:
		issued := binary.BigEndian.Uint32(data[issuedAt:])
		want := p.cookie(kindAccept, back.to, issued)
		if p.seconds()-issued <= uint32(cookieLifetime/time.Second) && hmac.Equal(data, want[:]) {
			p.admitGuest(back)
		}
	}
}

func (p *Port) cookie(kind byte, to endpoint, issued uint32) (c [cookieSize]byte) {
	copy(c[:], cookieMagic)
	c[kindAt] = kind
	binary.BigEndian.PutUint32(c[issuedAt:], issued)
	input := binary.BigEndian.AppendUint16(append(p.scratch[:0], to.ip[:]...), to.port)
	p.mac.Reset()
	p.mac.Write(binary.BigEndian.AppendUint32(input, issued))
	copy(c[tagAt:], p.mac.Sum(p.scratch[:0]))
	return c
}

// seconds is the time of the latest Receive, on the monotonic clock.
func (p *Port) seconds() uint32 { return uint32(p.received.Sub(p.opened) / time.Second) }
