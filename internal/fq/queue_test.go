package fq

import (
	"encoding/binary"
	"net/netip"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/meshd/meshd/internal/ippacket"
	"github.com/meshd/meshd/pkg/unit"
)

// A rig is a Queue of packets that carry their flow's hash in their first bytes.
type rig struct {
	*Queue
	now   unit.Instant
	drops [2]int
}

func newRig(limits Limits) *rig {
	r := new(rig)
	r.Queue = New(new(Pool), limits, func(reason DropReason) { r.drops[reason]++ })
	return r
}

func (r *rig) push(hash uint32, size int) {
	p := r.pool.Get(size)
	binary.BigEndian.PutUint32(p.Data, hash)
	r.Push(r.now, p, hash)
}

func (r *rig) pop() (hash uint32, size int) {
	p := r.Pop(r.now)
	defer r.pool.Put(p)
	return binary.BigEndian.Uint32(p.Data), len(p.Data)
}

func TestFlowsShareBytesAndSparseOnesGoFirst(t *testing.T) {
	r := newRig(Limits{})
	for range 300 {
		r.push(1, 1500)
		r.push(2, 300)
	}
	var got [3]int
	for range 300 {
		hash, size := r.pop()
		got[hash] += size
	}
	if d := got[1] - got[2]; max(d, -d) > 2*quantum {
		t.Errorf("bytes by flow: %v", got)
	}
	r.push(3, 100)
	if hash, _ := r.pop(); hash != 3 {
		t.Errorf("flow %d went before the sparse one", hash)
	}
}

func TestOverflowTakesTheHeadOfTheFattestFlow(t *testing.T) {
	r := newRig(Limits{Bytes: 3500})
	r.push(1, 100)
	for size := 1000; size < 1010; size++ {
		r.push(2, size)
	}
	var sizes []int
	for r.Len() > 0 {
		_, size := r.pop()
		sizes = append(sizes, size)
	}
	if !slices.Equal(sizes, []int{100, 1007, 1008, 1009}) || r.drops[Overflow] != 7 {
		t.Errorf("kept %v, dropped %v", sizes, r.drops)
	}
}

func TestCoDelFollowsItsControlLaw(t *testing.T) {
	r := newRig(Limits{})
	for range 1000 {
		r.push(1, 1000)
	}
	var at []int
	for ms := range 340 {
		r.now = unit.Instant(0).Add(time.Duration(ms) * time.Millisecond)
		if r.pop(); r.drops[Delay] > len(at) {
			at = append(at, ms)
		}
	}
	// Target plus an interval, then gaps of interval/√n.
	if want := []int{105, 205, 276, 334}; !slices.Equal(at, want) {
		t.Errorf("drops at %v ms, want %v", at, want)
	}
}

// runECN sends one packet a millisecond of a flow that keeps window packets queued.
func runECN(window int) (marks, drops int) {
	const offset = 10
	addr := netip.MustParseAddrPort("[fd00::1]:1")
	packet := ippacket.UDP(addr, addr, 0, make([]byte, 1000))
	packet[1] |= 0x20
	r := newRig(Limits{})
	for range 2000 {
		for r.Len() < window {
			p := r.pool.Get(offset + len(packet))
			p.IPOffset = offset
			copy(p.Data[offset:], packet)
			r.Push(r.now, p, 1)
		}
		r.now = r.now.Add(time.Millisecond)
		if r.Pop(r.now).Data[offset+1]&0x30 == 0x30 {
			marks++
		}
	}
	return marks, r.drops[Delay]
}

func TestMarksGiveWayToDropsWhenIgnored(t *testing.T) {
	if marks, drops := runECN(3); marks != 0 || drops != 0 {
		t.Errorf("short queue: %d marks, %d drops", marks, drops)
	}
	if marks, drops := runECN(30); marks == 0 || drops != 0 {
		t.Errorf("standing queue: %d marks, %d drops", marks, drops)
	}
	if marks, drops := runECN(500); marks != patience || drops == 0 {
		t.Errorf("runaway queue: %d marks, %d drops", marks, drops)
	}
}

func TestEveryPacketIsAccountedFor(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		r, in := newRig(Limits{Bytes: 20000}), 0
		t.Repeat(map[string]func(*rapid.T){
			"push": func(t *rapid.T) {
				hash, size := rapid.Uint32Max(9).Draw(t, "hash"), rapid.IntRange(4, 3000).Draw(t, "size")
				for range rapid.IntRange(1, 20).Draw(t, "n") {
					r.push(hash, size)
					in++
				}
			},
			"pop": func(t *rapid.T) {
				r.now = r.now.Add(60 * time.Millisecond)
				if had := r.Len() > 0; had != (r.Pop(r.now) != nil) {
					t.Fatal("Pop disagrees with Len")
				} else if had {
					in--
				}
			},
			"limit": func(t *rapid.T) { r.SetLimits(Limits{Bytes: rapid.IntRange(1, 50000).Draw(t, "bytes")}) },
			"": func(t *rapid.T) {
				total := 0
				for _, f := range r.table.flows {
					total += f.packets.Bytes()
					if f.packets.Bytes() > r.table.fattest().packets.Bytes() {
						t.Fatal("the fattest flow is not on top")
					}
				}
				if r.Len() != in-r.drops[0]-r.drops[1] || total != r.Bytes() || r.Len() > 1 && total > r.limits.Bytes {
					t.Fatalf("%d in, %v dropped, %d queued, %d or %d bytes", in, r.drops, r.Len(), total, r.Bytes())
				}
			},
		})
	})
}

func TestAFloodDoesNotAllocate(t *testing.T) {
	r := newRig(Limits{Bytes: 100_000})
	flood := func() {
		for i := range uint32(4 * buckets) {
			if r.push(i, 200); i%4 == 0 {
				r.pop()
			}
		}
	}
	if n := testing.AllocsPerRun(3, flood); n != 0 || r.drops[Overflow] == 0 {
		t.Errorf("%v allocations, %v drops", n, r.drops)
	}
}

func TestOnlyAnotherFlowsSmallPacketOvertakes(t *testing.T) {
	var pool Pool
	q := New(&pool, Limits{}, nil)
	q.Push(0, pool.Get(1000), 1)
	head := q.Pop(0)
	q.Push(0, pool.Get(50), 1)
	q.Push(0, pool.Get(900), 2)
	small := pool.Get(200)
	q.Push(0, small, 3)
	if got := q.PopAhead(head, 300); got != small {
		t.Errorf("the first to overtake is %v", got)
	}
	if got := q.PopAhead(head, 300); got != nil || q.Len() != 2 {
		t.Errorf("%v overtakes too, and %d are left", got, q.Len())
	}
}
