package linklayer

import (
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/binary"

	"golang.org/x/crypto/chacha20poly1305"

	"github.com/meshd/meshd/pkg/nodestate"
)

// A Key is the secret that all nodes of a mesh share.
type Key [32]byte

const keyLabel = "meshd frame key 1"

type (
	salt  [saltSize]byte
	nonce [chacha20poly1305.NonceSize]byte
)

// A session is one life of one port's counter. Its random salt gives it a key
// of its own, so counters can start from zero without repeating a nonce.
type session struct {
	id   PeerID
	salt salt
	aead cipher.AEAD
}

func newSession(key Key, id PeerID, s salt) session {
	info := binary.BigEndian.AppendUint32([]byte(keyLabel), uint32(id.Node))
	derived, err := hkdf.Key(sha256.New, key[:], s[:], string(info), chacha20poly1305.KeySize)
	if err != nil {
		panic(err) // the sizes are constant and valid
	}
	aead, err := chacha20poly1305.New(derived)
	if err != nil {
		panic(err) // likewise
	}
	return session{id: id, salt: s, aead: aead}
}

// set makes the nonce of a frame. The receiver is never sent, only bound in
// here, so that the frame opens at no other node.
func (n *nonce) set(h *header, receiver nodestate.ID) []byte {
	binary.BigEndian.PutUint64(n[:], uint64(h.from.Port)<<48|h.counter)
	binary.BigEndian.PutUint32(n[8:], uint32(receiver))
	return n[:]
}

// A sessionName tells whom a challenge is for: node, port and the start of the
// salt. With the salt in it, a session never answers for one of its forerunners.
type sessionName [9]byte

func (s *session) name() (n sessionName) {
	binary.BigEndian.PutUint32(n[:], uint32(s.id.Node))
	n[4] = s.id.Port
	copy(n[5:], s.salt[:])
	return n
}
