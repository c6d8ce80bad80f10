package ippacket

import (
	"encoding/binary"
	"net/netip"

	"github.com/meshd/meshd/internal/wire"
)

// The messages of IGMP (RFC 2236, RFC 3376) and MLD (RFC 2710, RFC 3810).
const (
	protoIGMP = 2

	igmpQuery    = 0x11
	igmpV1Report = 0x12
	igmpV2Report = 0x16
	igmpLeave    = 0x17
	igmpV3Report = 0x22

	mldQuery    = 130
	mldV1Report = 131
	mldDone     = 132
	mldV2Report = 143
)

// A RecordKind says what a GroupRecord's sources mean.
type RecordKind uint8

// The first two kinds answer a query, and the others tell of a change.
const (
	IsInclude RecordKind = 1 + iota
	IsExclude
	ToInclude
	ToExclude
	AllowSources
	BlockSources
)

// A GroupRecord is what a host reports about one group.
type GroupRecord struct {
	Kind    RecordKind
	Group   netip.Addr
	Sources []netip.Addr
}

// IsGroupManagement reports whether a packet with the header h is IGMP or MLD.
func IsGroupManagement(h Header, packet []byte) bool {
	if h.Dst.Is4() {
		return h.Proto == protoIGMP
	}
	if h.Proto != protoICMPv6 {
		return false
	}
	m := transport(packet)
	return len(m) > 0 && (m[0] >= mldQuery && m[0] <= mldDone || m[0] == mldV2Report)
}

// transport returns what follows the IP headers of a packet that Parse accepts.
// It is nil for a fragment of IPv6.
func transport(b []byte) []byte {
	if ipVersion(b) == 4 {
		return b[int(b[0]&0x0f)*4 : binary.BigEndian.Uint16(b[2:])]
	}
	proto, rest := b[6], b[ipv6HeaderSize:ipv6HeaderSize+int(binary.BigEndian.Uint16(b[4:]))]
	for isExtension(proto) {
		if proto == protoFragment {
			return nil
		}
		proto, rest = rest[0], rest[extensionSize(proto, rest[1]):]
	}
	return rest
}

// ParseReport reads a packet of any version of IGMP or MLD. An older version's
// report reads as IsExclude and its leave as ToInclude, both without sources.
// Other messages have no records.
func ParseReport(packet []byte) ([]GroupRecord, error) {
	h, ok := Parse(packet)
	if !ok || !IsGroupManagement(h, packet) {
		return nil, wire.ErrMalformed
	}
	r := reportReader{wire.NewReader(transport(packet)), h.Dst.BitLen() / 8}
	message := r.U8()
	r.Bytes(3) // the code and the checksum
	var records []GroupRecord
	switch message {
	case igmpV1Report, igmpV2Report, mldV1Report:
		records = r.oldRecord(IsExclude)
	case igmpLeave, mldDone:
		records = r.oldRecord(ToInclude)
	case igmpV3Report, mldV2Report:
		records = r.records()
	}
	if err := r.Err(); err != nil {
		return nil, err
	}
	return records, nil
}

type reportReader struct {
	*wire.Reader
	addrSize int
}

func (r reportReader) addr() netip.Addr {
	a, _ := netip.AddrFromSlice(r.Bytes(r.addrSize))
	return a
}

func (r reportReader) oldRecord(kind RecordKind) []GroupRecord {
	if r.addrSize > 4 {
		r.U32() // MLD's response delay
	}
	return []GroupRecord{{Kind: kind, Group: r.addr()}}
}

func (r reportReader) records() (records []GroupRecord) {
	r.U16() // reserved
	for n := r.U16(); n > 0 && r.Err() == nil; n-- {
		kind, extraWords, sources := RecordKind(r.U8()), int(r.U8()), r.U16()
		rec := GroupRecord{Kind: kind, Group: r.addr()}
		for ; sources > 0 && r.Err() == nil; sources-- {
			rec.Sources = append(rec.Sources, r.addr())
		}
		r.Bytes(4 * extraWords)
		records = append(records, rec)
	}
	return records
}
