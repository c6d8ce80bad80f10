package forward

import (
	"slices"
	"testing"
	"time"

	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/unit"
)

func TestTheKeyChangesNodeByNodeWithoutLoss(t *testing.T) {
	old, next := linklayer.Key{1}, linklayer.Key{2}
	for name, port := range portKinds {
		r := newRig(t, 3, port)
		r.open()
		r.reserve(unit.Mbit, 0)
		first, last, sent := r.hosts[0], r.hosts[2], 0
		for _, h := range r.hosts {
			h.setLink(h.id+1, Link{Send: testTiming.Data()})
			h.setLink(h.id-1, Link{Send: testTiming.Data()})
		}
		unverified := r.dropped(DropUnverified)
		for _, keys := range []SetKeys{{old, next}, {next, old}, {next}} {
			for _, h := range r.hosts {
				r.every(10*time.Millisecond, 5, func() {
					first.send(3, callPort, 200)
					last.send(1, bulkPort, 3000)
					sent++
				})
				first.send(3, callPort, 200)
				last.send(1, bulkPort, 3000)
				sent++
				r.run(100 * time.Microsecond) // frames are in the air
				h.Apply(r.now, keys)
				h.Apply(r.now, Message{Type: RecordBeacon, Body: []byte{1}})
			}
		}
		r.run(time.Second)
		if first.count != sent || last.count != sent || r.dropped(DropForged) > 0 || r.dropped(DropUnverified) > unverified {
			t.Errorf("%s: %d and %d of %d arrived; %d frames failed", name, first.count, last.count, sent, r.dropped(DropForged))
		}
		first.Apply(r.now, SetKeys{old})
		first.send(3, callPort, 200)
		if r.run(time.Second); last.count != sent || r.dropped(DropForged) == 0 {
			t.Errorf("%s: the old key still works", name)
		}
	}
}

func (r *rig) dropped(reason Drop) (n uint64) {
	for _, h := range r.hosts {
		n += h.drops.Load(reason)
	}
	return n
}

func TestStrangersAreCountedAndNamedOnceAMinute(t *testing.T) {
	r := newRig(t, 2, cable)
	member, stranger := r.hosts[0], r.hosts[1]
	stranger.Apply(r.now, SetKeys{{2}})
	r.every(time.Second, 90, func() {
		member.Frame(r.now, 0, linklayer.Addr{9}, []byte("mh\x07"))
		stranger.Apply(r.now, Message{Type: RecordBeacon, Body: []byte{1}})
	})
	once := []Refusal{
		{From: linklayer.Addr{9}, Reason: DropVersion, Version: 7},
		{From: stranger.addr(), Reason: DropForged, Version: linklayer.Version},
	}
	if got := eventsOf[Refusal](member); !slices.Equal(got, slices.Repeat(once, 2)) {
		t.Errorf("got %+v", got)
	}
	if forged, unknown := member.drops.Load(DropForged), member.drops.Load(DropVersion); forged != 90 || unknown != 90 {
		t.Errorf("counted %d and %d of 90", forged, unknown)
	}
}
