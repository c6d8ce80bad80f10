package linklayer

import (
	"github.com/meshd/meshd/pkg/unit"
)

// Open authenticates and decrypts frame, and takes note of its handshake
// records. A frame that was made without a key of the ring leaves no trace.
//
// Only with a nil error is the frame known to be fresh. With ErrUnverified
// Opened is filled in as well, so that the caller can time its reply.
func (e *Endpoint) Open(now unit.Instant, frame []byte) (Opened, error) {
	var h header
	if err := h.parse(frame); err != nil {
		return Opened{}, err
	}
	if h.from.Node == e.own.id.Node {
		return Opened{}, ErrOwn
	}
	if p := e.peers[h.from]; p != nil && (!h.broadcast || h.salt == p.salt) {
		return e.openVerified(now, p, &h, frame)
	}
	if h.broadcast {
		return e.openUnverified(now, &h, frame)
	}
	// A unicast carries no salt, so it can start no session.
	if c := e.handshake.newest(h.from); c != nil {
		if opened, ok := e.decrypt(&c.session, &h, frame); ok {
			return opened, ErrUnverified
		}
	}
	return Opened{}, ErrUnknownSender
}

func (e *Endpoint) openVerified(now unit.Instant, p *peer, h *header, frame []byte) (Opened, error) {
	opened, ok := e.decrypt(&p.session, h, frame)
	if !ok {
		return Opened{}, ErrForged
	}
	if h.counter <= p.floor || !p.window.ValidateCounter(h.counter, counterLimit) {
		return Opened{}, ErrReplay
	}
	p.heard = now
	if h.broadcast {
		e.noteOffer(h)
		if t, ok := findChallenge(opened.Records, e.own.name()); ok {
			e.handshake.owe(p.id, t)
		}
	}
	return opened, nil
}

// openUnverified opens a broadcast of a session that is not trusted yet. Unless
// it holds the proof, it leaves a peer with the same PeerID untouched.
func (e *Endpoint) openUnverified(now unit.Instant, h *header, frame []byte) (Opened, error) {
	c := e.handshake.find(h.from, h.salt)
	s := &session{id: h.from, salt: h.salt}
	if c != nil {
		s = &c.session
	}
	opened, ok := e.decrypt(s, h, frame)
	if !ok {
		return Opened{}, ErrForged
	}
	if len(e.peers) >= maxPeers && e.peers[h.from] == nil {
		return Opened{}, ErrTooManyPeers
	}
	if c == nil {
		if c = e.handshake.admit(now, *s); c == nil {
			return Opened{}, ErrTooManyPeers
		}
	}
	c.hear(now, h.counter, opened.Records, e.own.name())
	if !c.provenBy(now, opened.Records) {
		return opened, ErrUnverified
	}
	e.peers[h.from] = &peer{session: c.session, floor: h.counter, heard: now}
	e.noteOffer(h)
	e.handshake.finish(c)
	return opened, nil
}
