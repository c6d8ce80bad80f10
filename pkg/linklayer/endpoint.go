package linklayer

import (
	"cmp"
	"encoding/binary"
	"math/rand/v2"
	"slices"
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
	keys   []*ringKey
	random *rand.ChaCha8

	own        session
	counter    uint64 // of the next frame
	fragmentID uint32 // of the last fragmented record

	peers     map[PeerID]*peer
	handshake handshake

	// aes is set if this processor has AES, and aesNodes holds the peers that have too.
	aes      bool
	aesNodes map[nodestate.ID]bool

	input   cipherInput
	records []byte // room for those of the frame last opened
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
	// Records is valid until the next Open. An Unpacker reads it.
	Records []byte
}

// NewEndpoint starts a new session for the port self. Salts and challenges come
// from random: outside a simulation its seed must be secret and never reused.
// It panics if keys is empty.
func NewEndpoint(keys KeyRing, self PeerID, random *rand.ChaCha8) *Endpoint {
	e := &Endpoint{
		aes:        hardwareAES,
		aesNodes:   make(map[nodestate.ID]bool),
		random:     random,
		fragmentID: uint32(random.Uint64()),
		peers:      make(map[PeerID]*peer),
		handshake:  handshake{random: random},
	}
	e.SetKeys(keys)
	e.startSession(self)
	return e
}

func (e *Endpoint) startSession(self PeerID) {
	var s salt
	binary.BigEndian.PutUint64(s[:], e.random.Uint64())
	binary.BigEndian.PutUint64(s[8:], e.random.Uint64())
	e.own, e.counter = session{id: self, salt: s}, 0
}

// HandshakeDue reports whether a broadcast frame should be sent soon, even if
// there is nothing else to put in it. It may turn true with time alone.
func (e *Endpoint) HandshakeDue(now unit.Instant) bool { return e.handshake.due(now) }

// Forget drops all that is known of a peer. If it is still there, its next
// broadcast starts a new handshake.
func (e *Endpoint) Forget(id PeerID) {
	delete(e.peers, id)
	delete(e.aesNodes, id.Node)
	e.handshake.forget(id)
}

// Expire forgets the senders that have long been silent, and returns the verified
// ones among them, in order. Call it every second or so.
func (e *Endpoint) Expire(now unit.Instant) (gone []PeerID) {
	for id, p := range e.peers {
		if now.Sub(p.heard) > peerLifetime {
			gone = append(gone, id)
			delete(e.peers, id)
			delete(e.aesNodes, id.Node)
		}
	}
	e.handshake.expire(now)
	slices.SortFunc(gone, func(a, b PeerID) int { return cmp.Or(cmp.Compare(a.Node, b.Node), cmp.Compare(a.Port, b.Port)) })
	return gone
}
