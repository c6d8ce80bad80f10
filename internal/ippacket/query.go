package ippacket

import (
	"encoding/binary"
	"net/netip"
	"time"
)

// QueryResponse is the time within which a host answers Query4 and Query6.
const QueryResponse = 500 * time.Millisecond

// The groups that every host is in without saying so.
var (
	AllHosts4 = netip.AddrFrom4([4]byte{224, 0, 0, 1})
	AllHosts6 = netip.IPv6LinkLocalAllNodes()
)

var (
	igmpRouters = netip.AddrFrom4([4]byte{224, 0, 0, 22})
	mldRouters  = netip.MustParseAddr("ff02::16")
	// Linux takes an MLD query only from a link-local address.
	mldQuerier = netip.MustParseAddr("fe80::1")
)

// Query4 returns a general query of IGMPv3. Its source is 0.0.0.0, which passes
// any reverse path filter.
func Query4() []byte {
	m := make([]byte, 12)
	m[0], m[1] = igmpQuery, byte(QueryResponse/(100*time.Millisecond))
	return inIGMP(AllHosts4, m)
}

// Query6 returns a general query of MLDv2.
func Query6() []byte {
	m := make([]byte, 28)
	m[0] = mldQuery
	binary.BigEndian.PutUint16(m[4:], uint16(QueryResponse/time.Millisecond))
	return inMLD(mldQuerier, AllHosts6, m)
}

// Report returns the IGMPv3 or MLDv2 report that a host would send for a record.
func Report(rec GroupRecord) []byte {
	m := []byte{igmpV3Report, 0, 0, 0, 0, 0, 0, 1, byte(rec.Kind), 0}
	m = append(binary.BigEndian.AppendUint16(m, uint16(len(rec.Sources))), rec.Group.AsSlice()...)
	for _, s := range rec.Sources {
		m = append(m, s.AsSlice()...)
	}
	if rec.Group.Is4() {
		return inIGMP(igmpRouters, m)
	}
	m[0] = mldV2Report
	return inMLD(netip.IPv6Unspecified(), mldRouters, m)
}

// inIGMP puts a message behind a header with a TTL of 1 and a router alert.
func inIGMP(dst netip.Addr, m []byte) []byte {
	const size, routerAlert = ipv4HeaderSize + 4, 0x94
	b := make([]byte, size, size+len(m))
	b[0], b[8], b[9], b[20], b[21] = 4<<4|size/4, 1, protoIGMP, routerAlert, 4
	binary.BigEndian.PutUint16(b[2:], uint16(size+len(m)))
	copy(b[16:], dst.AsSlice())
	binary.BigEndian.PutUint16(b[10:], checksum(0, b))
	binary.BigEndian.PutUint16(m[2:], checksum(0, m))
	return append(b, m...)
}

// inMLD is inIGMP for IPv6.
func inMLD(src, dst netip.Addr, m []byte) []byte {
	const routerAlert, padding = 5, 1
	options := []byte{protoICMPv6, 0, routerAlert, 2, 0, 0, padding, 0}
	b := make([]byte, ipv6HeaderSize)
	b[0], b[6], b[7] = 6<<4, protoHopByHop, 1
	binary.BigEndian.PutUint16(b[4:], uint16(len(options)+len(m)))
	copy(b[8:], append(src.AsSlice(), dst.AsSlice()...))
	pseudoHeader := ^checksum(uint32(protoICMPv6+len(m)), b[8:])
	binary.BigEndian.PutUint16(m[2:], checksum(uint32(pseudoHeader), m))
	return append(append(b, options...), m...)
}
