package cells

import (
	"cmp"

	"github.com/meshd/meshd/pkg/linklayer"
)

// An End is one radio of one node.
type End = linklayer.PeerID

func compareEnds(a, b End) int {
	return cmp.Or(cmp.Compare(a.Node, b.Node), cmp.Compare(a.Port, b.Port))
}

// A seat is all that decides a radio's claim to each turn. It holds the rank too,
// so that those who know only a part of a cell still agree with its members.
type seat struct {
	end  End
	cell label
	// rank is the radio's place among the members of its cell, which are never zero.
	rank, members uint8
	// ids is the number of its virtual IDs. It is zero while the radio rests.
	ids uint8
}

// A claim is how strongly a seat stands for one turn. Zero is not at all.
type claim uint64

const (
	byRank claim = 1 << 63
	// The low bits of a claim settle ties.
	tieBits = 24
)

func (s seat) claim(turn uint64) claim {
	number, round := s.cell.number(), turn/numbers
	tie := claim(mix(mix(turn)^uint64(s.end.Node)<<8^uint64(s.end.Port)) >> (64 - tieBits))
	if turn%numbers == number && round%uint64(s.members) == uint64(s.rank) {
		return byRank | tie
	}
	if s.ids == 0 {
		return 0
	}
	return claim(lot(turn, number, s.rank, s.ids))<<tieBits | tie
}
