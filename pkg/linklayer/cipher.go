package linklayer

import (
	"crypto/aes"
	"crypto/cipher"
	"encoding/binary"
	"runtime"

	"golang.org/x/crypto/chacha20poly1305"
	"golang.org/x/sys/cpu"

	"github.com/meshd/meshd/pkg/nodestate"
)

// hardwareAES reports whether Go runs AES-GCM on this processor's own
// instructions. In software it is slower than ChaCha20, and not constant-time.
var hardwareAES = runtime.GOARCH == "amd64" && cpu.X86.HasAES && cpu.X86.HasPCLMULQDQ ||
	runtime.GOARCH == "arm64" && cpu.ARM64.HasAES && cpu.ARM64.HasPMULL

const (
	// An AES key seals one epoch of a session's counter: GCM wears a key out
	// long before the counter is spent.
	epochBits = 28
	// A session keeps the keys of its latest epoch and of those on either side.
	keptEpochs = 3

	gcmNonceSize = 12
)

// An epochKey is a session's AES key for one epoch, under one key of the ring.
type epochKey struct {
	epoch uint64
	aead  cipher.AEAD
}

// gcm returns the cipher for a counter under keys[i]. It is nil for a counter
// that is far from the session's, so a forger cannot keep us deriving keys.
func (s *session) gcm(keys []*ringKey, i int, counter uint64) cipher.AEAD {
	epoch, latest := counter>>epochBits, s.latest>>epochBits
	if epoch+1 < latest || epoch > latest+1 {
		return nil
	}
	if s.epochKeys == nil {
		s.epochKeys = make([][keptEpochs]epochKey, len(keys))
	}
	k := &s.epochKeys[i][epoch%keptEpochs]
	if k.aead == nil || k.epoch != epoch {
		info := binary.BigEndian.AppendUint32([]byte(aesLabel), uint32(s.id.Node))
		info = binary.BigEndian.AppendUint32(info, uint32(epoch))
		salt := s.salt // or every stranger's session would escape to the heap
		block := must(aes.NewCipher(keys[i].key.derive(salt[:], string(info))))
		*k = epochKey{epoch, must(cipher.NewGCM(block))}
	}
	return k.aead
}

// cipherInput holds a frame's nonce and associated data. On the stack they would
// escape through cipher.AEAD.
type cipherInput struct {
	nonce [chacha20poly1305.NonceSizeX]byte
	data  [headerSize + saltSize + 4]byte
}

// set fills it in for a frame of the session s. The receiver is never sent, only
// bound in here, so that the frame opens at no other node.
func (c *cipherInput) set(s *session, h *header, frame []byte, receiver nodestate.ID) (nonce, data []byte) {
	copy(c.nonce[:], s.salt[:])
	binary.BigEndian.PutUint64(c.nonce[saltSize:], uint64(h.from.Port)<<48|h.counter)
	nonce = c.nonce[:]
	if h.aes {
		nonce = nonce[len(nonce)-gcmNonceSize:]
	}
	return nonce, binary.BigEndian.AppendUint32(append(c.data[:0], frame[:h.size()]...), uint32(receiver))
}

// aead returns the cipher of a frame of s under the ring's key i, or nil if
// there can be no such frame.
func (e *Endpoint) aead(s *session, h *header, i int) cipher.AEAD {
	switch {
	case !h.aes:
		return e.keys[i].chacha
	case e.aes && !h.broadcast:
		return s.gcm(e.keys, i, h.counter)
	}
	return nil
}

// seal fills in the header of frame, encrypts the rest in place and appends the tag.
func (e *Endpoint) seal(frame []byte, to nodestate.ID) []byte {
	if e.counter == counterLimit {
		e.startSession(e.own.id)
	}
	h := header{from: e.own.id, counter: e.counter, broadcast: to == 0, salt: e.own.salt, aes: e.aesNodes[to], offersAES: e.aes}
	e.own.latest = e.counter
	e.counter++
	h.put(frame)
	nonce, data := e.input.set(&e.own, &h, frame, to)
	return e.aead(&e.own, &h, 0).Seal(frame[:h.size()], nonce, frame[h.size():], data)
}

// decrypt tries each key of the ring on a frame of s, starting with the one that
// opened its last. It cannot work in place, since a failure wipes the output.
func (e *Endpoint) decrypt(s *session, h *header, frame []byte) (Opened, bool) {
	receiver := e.own.id.Node
	if h.broadcast {
		receiver = 0
	}
	if cap(e.records) < len(frame) {
		e.records = make([]byte, 0, len(frame))
	}
	nonce, data := e.input.set(s, h, frame, receiver)
	for try := range e.keys {
		i := (s.keyInUse + try) % len(e.keys)
		aead := e.aead(s, h, i)
		if aead == nil {
			break
		}
		if records, err := aead.Open(e.records, nonce, frame[h.size():], data); err == nil {
			s.keyInUse, s.latest = i, max(s.latest, h.counter)
			return Opened{From: h.from, Broadcast: h.broadcast, Records: records}, true
		}
	}
	return Opened{}, false
}

// noteOffer records whether a verified peer takes AES.
func (e *Endpoint) noteOffer(h *header) {
	if e.aes && h.offersAES {
		e.aesNodes[h.from.Node] = true
	} else {
		delete(e.aesNodes, h.from.Node)
	}
}
