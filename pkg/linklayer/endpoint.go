package linklayer

import (
	"encoding/binary"
	"maps"
	"math/rand/v2"
	"time"

	"golang.zx2c4.com/wireguard/replay"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	maxPeers     = 256
	peerLifetime = 2 * time.Minute // of silence
)

// An Endpoint seals and opens the frames of one port.
type Endpoint struct {
	key    Key
	random *rand.ChaCha8

	own        session
	counter    uint64 // of the next frame
	fragmentID uint32 // of the last fragmented record
	nonce      nonce  // scratch: on the stack it would escape through cipher.AEAD

	peers     map[PeerID]*peer
	handshake handshake
}

// A peer is a session that has proven itself alive.
type peer struct {
	session
	floor  uint64 // the counter of the proof; earlier frames may be recordings
	window replay.Filter
	heard  unit.Instant
}

// Opened is the content of an authentic frame.
type Opened struct {
	From      PeerID
	Broadcast bool
	// Records points into the frame. An Unpacker reads it.
	Records []byte
}

// NewEndpoint starts a new session for the port self. Salts and challenges come
// from random: outside a simulation its seed must be secret and never reused.
func NewEndpoint(key Key, self PeerID, random *rand.ChaCha8) *Endpoint {
	e := &Endpoint{
		key:        key,
		random:     random,
		fragmentID: uint32(random.Uint64()),
		peers:      make(map[PeerID]*peer),
		handshake:  handshake{random: random},
	}
	e.startSession(self)
	return e
}

func (e *Endpoint) startSession(self PeerID) {
	var s salt
	binary.BigEndian.PutUint64(s[:], e.random.Uint64())
	binary.BigEndian.PutUint64(s[8:], e.random.Uint64())
	e.own, e.counter = newSession(e.key, self, s), 0
}

// HandshakeDue reports whether a broadcast frame should be sent soon, even if
// there is nothing else to put in it. It may turn true with time alone.
func (e *Endpoint) HandshakeDue(now unit.Instant) bool { return e.handshake.due(now) }

// Forget drops all that is known of a peer. If it is still there, its next
// broadcast starts a new handshake.
func (e *Endpoint) Forget(id PeerID) {
	delete(e.peers, id)
	e.handshake.forget(id)
}

// Expire forgets the senders that have long been silent. Call it every second or so.
func (e *Endpoint) Expire(now unit.Instant) {
	maps.DeleteFunc(e.peers, func(_ PeerID, p *peer) bool { return now.Sub(p.heard) > peerLifetime })
	e.handshake.expire(now)
}

// seal fills in the header of frame, encrypts the rest in place and appends the tag.
func (e *Endpoint) seal(frame []byte, to nodestate.ID) []byte {
	if e.counter == counterLimit {
		e.startSession(e.own.id)
	}
	h := header{from: e.own.id, counter: e.counter, broadcast: to == 0, salt: e.own.salt}
	e.counter++
	h.put(frame)
	head, records := frame[:h.size()], frame[h.size():]
	return e.own.aead.Seal(head, e.nonce.set(&h, to), records, head)
}
