package config

import (
	"crypto/rand"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"io"
)

// Key is the secret that the nodes of a mesh share. It hides itself from fmt,
// slog and JSON; convert it to [32]byte to use it.
type Key [32]byte

const hiddenKey = "(hidden)"

// Format writes a placeholder, whatever the verb.
func (Key) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, hiddenKey) }

// MarshalText returns a placeholder.
func (Key) MarshalText() ([]byte, error) { return []byte(hiddenKey), nil }

// GenerateKey returns a new random key as a key file holds it, without the
// final newline.
func GenerateKey() string {
	var k Key
	_, _ = rand.Read(k[:]) // documented never to fail
	return base64.StdEncoding.EncodeToString(k[:])
}

// Fingerprint names a key without revealing it.
func (k Key) Fingerprint() string {
	var short [4]byte
	k.derive(short[:], "meshd fingerprint 1")
	return hex.EncodeToString(short[:])
}

// Keys returns the keys that the node accepts. The first one seals.
func (c *Config) Keys() []Key { return append([]Key{c.Key}, c.OtherKeys...) }
