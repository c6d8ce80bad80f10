package scr

import (
	"encoding/binary"

	"github.com/meshd/meshd/internal/wire"
	"github.com/meshd/meshd/pkg/nodestate"
)

// A Signal is what a station sends in one slot.
type Signal struct {
	round uint8 // the low bits of its number
	slot  uint8
	rank  rank
	flags flags

	// The rest is for requests and answers.

	// To is the other end of the link, or zero for a broadcast.
	To nodestate.ID
	// Slots is how many data slots a request could fill, or an answer leaves to it.
	Slots uint8
	// ticket is drawn at random, and orders requests of one rank.
	ticket uint8
}

type flags uint8

const (
	// flagInvoke asks the neighbours to echo in this round.
	flagInvoke flags = 1 << iota
	// flagEcho repeats another station's signal of the slot before.
	flagEcho
)

// MaxSignalSize is the most bytes that Append adds.
const MaxSignalSize = 10

// Append adds the signal's encoding to b.
func (s Signal) Append(b []byte) []byte {
	b = append(b, s.round, s.slot, byte(s.rank), byte(s.flags))
	if s.To == 0 && s.Slots == 0 && s.ticket == 0 {
		return b
	}
	return append(binary.BigEndian.AppendUint32(b, uint32(s.To)), s.Slots, s.ticket)
}

// ParseSignal reads what Append wrote, and ignores any bytes after it.
func ParseSignal(b []byte) (Signal, error) {
	r := wire.NewReader(b)
	s := Signal{round: r.U8(), slot: r.U8(), rank: rank(r.U8()), flags: flags(r.U8())}
	if r.Len() > 0 {
		s.To, s.Slots, s.ticket = nodestate.ID(r.U32()), r.U8(), r.U8()
	}
	return s, r.Err()
}
