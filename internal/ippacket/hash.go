package ippacket

import "encoding/binary"

// Hash returns a hash of the packet's addresses, protocol and ports. Unlike
// hash/maphash it depends on seed alone, so a simulation can be replayed.
func (h Header) Hash(seed uint64) uint32 {
	src, dst := h.Src.As16(), h.Dst.As16()
	sum := seed
	for _, word := range [...]uint64{
		binary.BigEndian.Uint64(src[:]), binary.BigEndian.Uint64(src[8:]),
		binary.BigEndian.Uint64(dst[:]), binary.BigEndian.Uint64(dst[8:]),
		uint64(h.Proto)<<32 | uint64(h.SrcPort)<<16 | uint64(h.DstPort),
	} {
		sum = mix(sum ^ word)
	}
	return uint32(sum >> 32)
}

// mix is one step of SplitMix64: each input bit affects every output bit.
func mix(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
