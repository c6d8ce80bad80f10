package linklayer

import (
	"slices"
	"time"

	"github.com/meshd/meshd/pkg/unit"
)

const (
	maxReassemblies   = 8
	reassemblyTimeout = 2 * time.Second // between fragments
)

// An Unpacker takes the records out of one peer's frames. The zero value is
// ready to use.
type Unpacker struct {
	slots    []reassembly
	arrivals uint64 // fragments so far
	lost     int
	lostIDs  []uint32 // the last few, so that a record's other fragments do not count it again
}

// A reassembly is a record of which the start has arrived.
type reassembly struct {
	next    fragmentHeader // what the next fragment must say
	value   []byte
	heard   unit.Instant
	arrival uint64 // of its last fragment; zero if the slot is free
}

// Records calls visit for each of the caller's records in an opened frame, and
// for each one that a fragment in it completes. The value is valid only during
// the call. At a malformed record it stops and returns ErrMalformed.
func (u *Unpacker) Records(now unit.Instant, records []byte, visit func(t RecordType, value []byte)) error {
	u.expire(now)
	for {
		t, value, rest, ok := cutRecord(records)
		switch {
		case !ok:
			return ErrMalformed
		case t == recordPadding:
			return nil
		case t >= FirstRecordType:
			visit(t, value)
		case t == recordFragment:
			f, piece, ok := parseFragment(value)
			if !ok {
				return ErrMalformed
			}
			if whole := u.reassemble(now, f, piece); whole != nil {
				visit(f.typ, whole)
			}
		}
		records = rest
	}
}

// TakeLost returns how many fragmented records were abandoned since the last call.
func (u *Unpacker) TakeLost() int {
	n := u.lost
	u.lost = 0
	return n
}

// reassemble adds a piece, and returns the record's value if it was the last.
func (u *Unpacker) reassemble(now unit.Instant, f fragmentHeader, piece []byte) []byte {
	r := u.find(f.id)
	switch {
	case r == nil && f.offset == 0:
		r = u.claim()
		r.next, r.value = f, r.value[:0]
	case r == nil:
		u.countLost(f.id)
		return nil
	case r.next != f:
		u.abandon(r)
		return nil
	}
	u.arrivals++
	r.value = append(r.value, piece...)
	r.next.offset, r.heard, r.arrival = len(r.value), now, u.arrivals
	if len(r.value) < f.total {
		return nil
	}
	r.arrival = 0
	return r.value
}

func (u *Unpacker) find(id uint32) *reassembly {
	for i := range u.slots {
		if r := &u.slots[i]; r.arrival != 0 && r.next.id == id {
			return r
		}
	}
	return nil
}

// claim returns a free slot, if need be that of the record that has waited longest.
func (u *Unpacker) claim() *reassembly {
	var oldest *reassembly
	for i := range u.slots {
		r := &u.slots[i]
		if r.arrival == 0 {
			return r
		}
		if oldest == nil || r.arrival < oldest.arrival {
			oldest = r
		}
	}
	if len(u.slots) < maxReassemblies {
		u.slots = append(u.slots, reassembly{})
		return &u.slots[len(u.slots)-1]
	}
	u.abandon(oldest)
	return oldest
}

func (u *Unpacker) expire(now unit.Instant) {
	for i := range u.slots {
		if r := &u.slots[i]; r.arrival != 0 && now.Sub(r.heard) > reassemblyTimeout {
			u.abandon(r)
		}
	}
}

func (u *Unpacker) abandon(r *reassembly) {
	r.arrival = 0
	u.countLost(r.next.id)
}

func (u *Unpacker) countLost(id uint32) {
	if slices.Contains(u.lostIDs, id) {
		return
	}
	if len(u.lostIDs) == maxReassemblies {
		u.lostIDs = slices.Delete(u.lostIDs, 0, 1)
	}
	u.lostIDs = append(u.lostIDs, id)
	u.lost++
}
