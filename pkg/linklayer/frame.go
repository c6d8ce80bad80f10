// Package linklayer carries records between neighbours in sealed Ethernet frames.
//
// A port moves raw frames. An [Endpoint], one for each port, seals and opens
// them under a [KeyRing] and refuses replays. A [Packer] fills a frame with
// records and fragments, and an [Unpacker] takes them out again. Only ports do
// I/O: the rest is given the time and its randomness, and is not safe for
// concurrent use. The format is described in docs/frames.md.
package linklayer

import (
	"encoding/binary"
	"net"

	"golang.org/x/crypto/chacha20poly1305"

	"github.com/meshd/meshd/pkg/nodestate"
)

// EtherType is the IEEE's first local experimental EtherType. Other protocols
// share it, so frames also start with a magic number.
const EtherType = 0x88B5

// An Addr is an Ethernet address.
type Addr [6]byte

// Broadcast is the address of every station on a link.
var Broadcast = Addr{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}

// String returns the address in the usual form with colons.
func (a Addr) String() string { return net.HardwareAddr(a[:]).String() }

// A PeerID names one port of one node.
type PeerID struct {
	Node nodestate.ID
	Port uint8
}

// The bytes that a sealed frame takes beyond its records.
const (
	UnicastOverhead   = headerSize + tagSize
	BroadcastOverhead = UnicastOverhead + saltSize
)

// Version is the frame format that this release sends and reads.
const Version = 1

const (
	magic = 0x6d68 // "mh"

	flagBroadcast = 1 << 0
	flagAES       = 1 << 1
	flagOffersAES = 1 << 2

	headerSize = 15
	saltSize   = 16
	tagSize    = chacha20poly1305.Overhead

	// Ethernet would pad a shorter payload, and the tag would no longer be last.
	minFrameSize = 46
	counterLimit = 1 << 48
)

// A header is the authenticated but unencrypted start of a frame.
type header struct {
	from      PeerID
	counter   uint64
	broadcast bool
	aes       bool // sealed with AES
	offersAES bool // the sender takes AES
	salt      salt // only on the wire in a broadcast
}

func (h *header) size() int {
	if h.broadcast {
		return headerSize + saltSize
	}
	return headerSize
}

// put writes the header over the first h.size() bytes of frame.
func (h *header) put(frame []byte) {
	binary.BigEndian.PutUint16(frame, magic)
	frame[2], frame[3], frame[4] = Version, 0, h.from.Port
	binary.BigEndian.PutUint32(frame[5:], uint32(h.from.Node))
	binary.BigEndian.PutUint16(frame[9:], uint16(h.counter>>32))
	binary.BigEndian.PutUint32(frame[11:], uint32(h.counter))
	if h.broadcast {
		frame[3] = flagBroadcast
		copy(frame[headerSize:], h.salt[:])
	}
	if h.aes {
		frame[3] |= flagAES
	}
	if h.offersAES {
		frame[3] |= flagOffersAES
	}
}

// parse reads the header of frame, and makes sure that a tag follows it.
// Unknown flags are ignored, so that later releases can add some.
func (h *header) parse(frame []byte) error {
	switch {
	case len(frame) < 2 || binary.BigEndian.Uint16(frame) != magic:
		return ErrForeign
	case len(frame) > 2 && frame[2] != Version:
		return ErrVersion
	case len(frame) < minFrameSize:
		return ErrMalformed
	}
	h.broadcast = frame[3]&flagBroadcast != 0
	h.aes, h.offersAES = frame[3]&flagAES != 0, frame[3]&flagOffersAES != 0
	h.from = PeerID{Node: nodestate.ID(binary.BigEndian.Uint32(frame[5:])), Port: frame[4]}
	h.counter = binary.BigEndian.Uint64(frame[7:]) % counterLimit
	if h.from.Node == 0 || len(frame) < h.size()+tagSize {
		return ErrMalformed
	}
	copy(h.salt[:], frame[headerSize:h.size()])
	return nil
}

// Describe returns what the header of a refused frame claims, for a report.
// None of it is authentic, and what the frame is too short for is zero.
func Describe(frame []byte) (version uint8, broadcast bool) {
	var start [4]byte
	copy(start[:], frame)
	return start[2], start[2] == Version && start[3]&flagBroadcast != 0
}
