package forward

import (
	"cmp"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/fq"
	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/unit"
)

// worstLoss is the share of broadcasts that a neighbour may miss and still be
// sent them. Beyond it the repairs, even if cheap, would make too many packets late.
const worstLoss = 0.2

// A leg is a branch on its way to a queue.
type leg struct {
	branch
	// to is nil if the next hop is no working link.
	to *peer
	// shares is set if a broadcast carries the branch.
	shares bool
}

// fanOut queues a packet for each branch's neighbour, where it arrives at
// relayGroup with that branch's members. It keeps none of its arguments.
func (f *Forwarder) fanOut(now unit.Instant, g groupPacket, branches []branch) {
	if len(branches) > 0 {
		f.tapGroup(now, g)
	}
	legs := f.groups.legs[:0]
	for _, b := range branches {
		legs = append(legs, leg{branch: b, to: f.carrier(b.next)})
	}
	f.groups.legs = legs
	hash := f.groupHash(g.origin, g.group)
	for _, p := range f.ports {
		if sharers := f.pickSharers(now, p, len(g.payload), legs); sharers != nil {
			f.queueShared(now, p, g.sharedBy(&f.pool, sharers), hash, sharers)
		}
	}
	for _, l := range legs {
		if l.to != nil {
			l.to.sharing.lastUsed = now
		}
		if !l.shares {
			f.queueCopy(now, g.copyFor(&f.pool, l.members), hash, l.next)
		}
	}
}

func (f *Forwarder) queueCopy(now unit.Instant, p *fq.Packet, hash uint32, next Neighbor) {
	if !f.queueFor(now, p, hash, next) {
		f.discard(p, DropNoRoute)
	}
}

// pickSharers returns the legs that one broadcast on a port serves for less
// airtime than their copies would take, or nil.
func (f *Forwarder) pickSharers(now unit.Instant, p *port, payload int, legs []leg) []*leg {
	if p.Tunnel { // its broadcast is a datagram for each peer
		return nil
	}
	size := linklayer.RecordOverhead + groupHeadSize + payload
	gain, listed := -p.airtime(true).Of(linklayer.BroadcastOverhead+size), 0
	sharers := f.groups.sharers[:0]
	for i := range legs {
		l := &legs[i]
		if l.to == nil || l.to.id.Port != uint8(p.id) || listed+len(l.members) > maxListed || len(sharers) == maxListed {
			continue
		}
		if saved := l.saving(now, p, size); saved > 0 {
			gain, listed, sharers = gain+saved, listed+len(l.members), append(sharers, l)
		}
	}
	// A switch puts a broadcast on every neighbour's cable, wanted or not.
	if f.groups.sharers = sharers; len(sharers) < 2 || gain <= 0 || !p.Radio && len(sharers) < p.usablePeers() {
		return nil
	}
	for _, l := range sharers {
		l.shares = true
	}
	return sharers
}

// saving returns the airtime that a leg saves by joining a broadcast: that of
// its copy, less its section and the repairs and receipts to be expected.
func (l *leg) saving(now unit.Instant, p *port, size int) time.Duration {
	q, air := l.to, p.airtime(false)
	loss := q.sharing.lossAt(now)
	if q.Paused || q.Doze.Period > 0 || loss > worstLoss || q.sharing.unconfirmed.Len() >= maxUnconfirmed {
		return 0
	}
	receipts := min(1, loss+max(float64(now.Sub(q.sharing.lastUsed))/float64(receiptDelay), 1.0/receiptEvery))
	own := float64(air.Of(linklayer.UnicastOverhead + size + listSize(l.members)))
	receipt := float64(air.Of(linklayer.UnicastOverhead + linklayer.RecordOverhead + receiptSize))
	return time.Duration((1-loss)*own-receipts*receipt) - p.airtime(true).Rate.TimeFor(sectionSize(l.members))
}

func (p *port) usablePeers() (n int) {
	for _, q := range p.peers {
		if q.usable {
			n++
		}
	}
	return n
}

// queueShared queues a broadcast as the best effort of one of its receivers. So it
// is queued fairly and gets its turn by the port's access method, and goes when
// this node may send in any case, which disturbs no other link.
func (f *Forwarder) queueShared(now unit.Instant, p *port, record *fq.Packet, hash uint32, sharers []*leg) {
	// It takes the longest lease, since a short one may find no room to grow.
	q := slices.MaxFunc(sharers, func(a, b *leg) int {
		x, y := a.to.Send, b.to.Send
		return cmp.Or(x.Intersect(p.Leased).Len()-y.Intersect(p.Leased).Len(), x.Len()-y.Len())
	}).to
	// Demand is in bytes at the link's rate, which may be above that of broadcasts.
	q.activity.Offered += p.airtime(false).Rate.BytesIn(p.airtime(true).Rate.TimeFor(len(record.Data)))
	f.reports.active = true
	q.bulk.push(now, record, hash)
}
