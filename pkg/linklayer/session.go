package linklayer

import "encoding/binary"

type salt [saltSize]byte

// A session is one life of one port's counter. Its random salt is part of every
// nonce, so counters can start from zero without repeating one.
type session struct {
	id   PeerID
	salt salt
	// latest is the highest counter of an authentic frame.
	latest uint64

	// keyInUse and the index of epochKeys are places in the key ring.
	keyInUse  int
	epochKeys [][keptEpochs]epochKey
}

// dropKeys must follow a change of the key ring.
func (s *session) dropKeys() { s.keyInUse, s.epochKeys = 0, nil }

// A sessionName tells whom a challenge is for: node, port and the start of the
// salt. With the salt in it, a session never answers for one of its forerunners.
type sessionName [9]byte

func (s *session) name() (n sessionName) {
	binary.BigEndian.PutUint32(n[:], uint32(s.id.Node))
	n[4] = s.id.Port
	copy(n[5:], s.salt[:])
	return n
}
