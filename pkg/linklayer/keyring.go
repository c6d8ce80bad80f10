package linklayer

import (
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"fmt"

	"golang.org/x/crypto/chacha20poly1305"
)

// A Key is the secret that all nodes of a mesh share.
type Key [32]byte

// Format keeps a key out of logs and errors, whatever the verb.
func (Key) Format(f fmt.State, _ rune) { _, _ = fmt.Fprint(f, "(mesh key)") }

// A KeyRing holds the keys that a node accepts. The first one seals.
//
// A mesh goes from one key to another without losing a frame in three steps,
// each finished on every node before the next begins: {old, new}, {new, old}, {new}.
//
// A forged frame is tried under every key, so keep the ring short.
type KeyRing []Key

// The labels keep apart the keys that are derived from one mesh key.
const (
	chachaLabel = "meshd frame key 1 xchacha20-poly1305"
	aesLabel    = "meshd frame key 1 aes-256-gcm"
)

// A ringKey is a mesh key that is ready for use.
type ringKey struct {
	key Key
	// chacha serves all sessions, whose salts are in its nonces. So a stranger's
	// frame is refused without deriving a key for it.
	chacha cipher.AEAD
}

func newRingKey(key Key) *ringKey {
	return &ringKey{key, must(chacha20poly1305.NewX(key.derive(nil, chachaLabel)))}
}

func (k Key) derive(salt []byte, info string) []byte {
	return must(hkdf.Key(sha256.New, k[:], salt, info, len(k)))
}

// must is for constructors that fail only on sizes, which are constant and valid here.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// SetKeys replaces the key ring, and panics if keys is empty. Sessions go on
// across the change, so no handshake follows and no counter starts again.
func (e *Endpoint) SetKeys(keys KeyRing) {
	if len(keys) == 0 {
		panic("linklayer: empty key ring")
	}
	e.keys = make([]*ringKey, len(keys))
	for i, key := range keys {
		e.keys[i] = newRingKey(key)
	}
	e.own.dropKeys()
	for _, p := range e.peers {
		p.dropKeys()
	}
	for _, c := range e.handshake.candidates {
		c.dropKeys()
	}
}
