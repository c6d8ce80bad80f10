package capture

import (
	"encoding/binary"

	"golang.org/x/sys/unix"

	"github.com/meshd/meshd/internal/api"
)

// The file is classic pcap with microseconds. Its link type is Linux's "cooked"
// one, the plainest that says which way a packet went.
const (
	pcapMagic      = 0xa1b2c3d4
	linkTypeCooked = 113
	cookedSize     = 16
)

var packetTypes = map[api.Direction]uint16{
	api.Sent: unix.PACKET_OUTGOING, api.Received: unix.PACKET_HOST, api.Relayed: unix.PACKET_OTHERHOST,
}

// AppendHeader appends the start of a pcap file.
func AppendHeader(b []byte) []byte {
	const version = 2<<16 | 4
	return appendWords(b, pcapMagic, version, 0, 0, cookedSize+api.MaxPacketSize, linkTypeCooked)
}

// AppendPacket appends a packet's record.
func AppendPacket(b []byte, p api.Packet) []byte {
	etherType := uint32(unix.ETH_P_IP)
	if len(p.Data) > 0 && p.Data[0]>>4 == 6 {
		etherType = unix.ETH_P_IPV6
	}
	b = appendWords(b, uint32(p.Time.Unix()), uint32(p.Time.Nanosecond()/1000), uint32(cookedSize+len(p.Data)), uint32(cookedSize+p.Length))
	// Packet type(2) device type(2) address length(2) address(8) protocol(2).
	b = appendWords(b, uint32(packetTypes[p.Direction])<<16|unix.ARPHRD_NONE, 0, 0, etherType)
	return append(b, p.Data...)
}

func appendWords(b []byte, words ...uint32) []byte {
	for _, w := range words {
		b = binary.BigEndian.AppendUint32(b, w)
	}
	return b
}
