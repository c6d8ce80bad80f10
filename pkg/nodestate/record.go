package nodestate

import (
	"cmp"
	"encoding/binary"
	"math"
	"time"

	"github.com/meshd/meshd/internal/wire"
	"github.com/meshd/meshd/pkg/unit"
)

// A version orders one node's states. A change that every node must learn
// raises major, which the digest covers. Any other change raises minor.
type version struct{ major, minor uint32 }

func (v version) compare(o version) int {
	return cmp.Or(cmp.Compare(v.major, o.major), cmp.Compare(v.minor, o.minor))
}

func (v version) next(major bool) version {
	if major {
		return version{major: v.major + 1}
	}
	return version{major: v.major, minor: v.minor + 1}
}

func appendVersion(b []byte, id ID, v version) []byte {
	b = binary.BigEndian.AppendUint32(b, uint32(id))
	return binary.AppendUvarint(binary.AppendUvarint(b, uint64(v.major)), uint64(v.minor))
}

func readVersion(r *wire.Reader) (ID, version) {
	return ID(r.U32()), version{major: uint32(r.Count(math.MaxInt32)), minor: uint32(r.Count(math.MaxInt32))}
}

// Nodes share no clock, so a record carries its age in place of a time stamp.
const (
	ageUnit = 50 * time.Millisecond
	maxAge  = 1<<14 - 1 // two bytes, nearly 14 minutes
)

// A record is a state as it travels.
type record struct {
	id      ID
	version version
	// born is when the origin issued it, on this node's clock.
	born unit.Instant
	// body is part of the message until the record is accepted.
	body []byte
}

func (rec record) append(b []byte, now unit.Instant) []byte {
	age := min(max(now.Sub(rec.born)/ageUnit, 0), maxAge)
	b = binary.AppendUvarint(appendVersion(b, rec.id, rec.version), uint64(age))
	return append(b, rec.body...)
}

func readRecord(r *wire.Reader, now unit.Instant) record {
	var rec record
	rec.id, rec.version = readVersion(r)
	rec.born = now.Add(-ageUnit * time.Duration(r.Count(maxAge)))
	rec.body = r.Rest()
	return rec
}

// hash mixes an ID and a version, with the finaliser of SplitMix64. Hashes are
// added up, so a digest does not depend on the order of the states.
func hash(id ID, v version) uint32 {
	x := (uint64(id)<<32 | uint64(v.major)) + uint64(v.minor)*0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return uint32((x ^ x>>31) >> 16)
}
