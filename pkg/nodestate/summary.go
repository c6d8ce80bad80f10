package nodestate

import (
	"encoding/binary"
	"errors"
	"slices"

	"github.com/meshd/meshd/internal/wire"
	"github.com/meshd/meshd/pkg/unit"
)

// A repair fetches what one node lacks from one neighbour:
//
//	summary →  a hash for each bucket of IDs
//	← offer    the versions in the buckets that differ
//	want →     the IDs that are newer there
//	← fetched  those states
//
// No step is acknowledged or remembered. If one is lost, the digests still
// differ and the repair starts again.
const (
	statesPerBucket = 4
	maxBuckets      = 256
	offersPerPart   = 128
	// maxParts has room for the offers of a full table, and the wants for another.
	maxParts = 2 * maxNodes / offersPerPart
)

// ErrBacklog reports an offer that comes while too many answers wait to be sent.
var ErrBacklog = errors.New("too many answers wait for a neighbour")

// hashes sums the table by bucket. Minor versions count only if fine is set.
func (t *Table) hashes(buckets int, fine bool) []uint32 {
	sums := make([]uint32, buckets)
	for _, e := range t.sorted {
		if e.hops == unreachable {
			continue
		}
		v := e.version
		if !fine {
			v.minor = 0
		}
		sums[e.id%ID(buckets)] += hash(e.id, v)
	}
	return sums
}

func (t *Table) summary(fine bool) []byte {
	b := []byte{0}
	if fine {
		b[0] = 1
	}
	for _, sum := range t.hashes(min(len(t.sorted)/statesPerBucket+1, maxBuckets), fine) {
		b = binary.BigEndian.AppendUint32(b, sum)
	}
	return wire.AppendTLV(nil, typeSummary, b)
}

func (d *Diffuser) answerSummary(p *peer, r *wire.Reader) {
	fine := r.U8()&1 != 0
	buckets := r.Len() / 4
	if buckets == 0 || buckets > maxBuckets || r.Len()%4 != 0 {
		r.Fail()
		return
	}
	differs := make([]bool, buckets)
	for i, sum := range d.table.hashes(buckets, fine) {
		differs[i] = sum != r.U32()
	}
	// After a loop the neighbour's own state is offered too: it may be what is behind here.
	var offered []*entry
	for _, e := range d.table.sorted {
		if e.hops != unreachable && differs[e.id%ID(buckets)] && (fine || e.id != p.to.Node) {
			offered = append(offered, e)
		}
	}
	// A newer summary makes offers that still wait out of date.
	p.parts = slices.DeleteFunc(p.parts, func(part []byte) bool { return part[0] == typeOffer })
	for chunk := range slices.Chunk(offered, offersPerPart) {
		var b []byte
		for _, e := range chunk {
			b = appendVersion(b, e.id, e.version)
		}
		p.parts = append(p.parts, wire.AppendTLV(nil, typeOffer, b))
	}
	p.informed = true
}

func (d *Diffuser) answerOffer(now unit.Instant, p *peer, r *wire.Reader) {
	var want []byte
	for r.Len() > 0 {
		id, v := readVersion(r)
		held := d.table.entries[id]
		switch {
		case r.Err() != nil:
			return
		case id != d.table.self && (held == nil || held.version.compare(v) < 0):
			want = binary.BigEndian.AppendUint32(want, uint32(id))
		case held.version.major > v.major:
			// If our newer state cuts that node off, it is in none of our
			// offers, and the neighbour has no other way to learn of it.
			p.add(id, typeFetched)
		}
	}
	if len(want) > 0 {
		p.parts = append(p.parts, wire.AppendTLV(nil, typeWant, want))
	}
	d.pull.progress(now, p)
}

func (d *Diffuser) answerWant(p *peer, r *wire.Reader) {
	for r.Len() > 0 {
		if id := ID(r.U32()); d.table.entries[id] != nil {
			p.add(id, typeFetched)
		}
	}
}
