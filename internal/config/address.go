package config

import (
	"crypto/hkdf"
	"crypto/sha256"
	"net/netip"
)

// DerivedAddress returns the address of a node that is given none: a unique
// local /64 that all holders of the key share, and a host part from the name.
// Neither half reveals the key.
func (c *Config) DerivedAddress() netip.Prefix {
	const uniqueLocal, networkBytes = 0xfd, 8
	a := [16]byte{uniqueLocal}
	c.Key.derive(a[1:networkBytes], "meshd network 1")
	host := sha256.Sum256([]byte("meshd host 1 " + c.Name))
	copy(a[networkBytes:], host[:])
	// Host parts that are zero or start with fd are anycast (RFC 4291, RFC 2526).
	a[networkBytes] = a[networkBytes]&0x7f | 0x40
	return netip.PrefixFrom(netip.AddrFrom16(a), 8*networkBytes)
}

func (k Key) derive(dst []byte, purpose string) {
	// HKDF fails only for outputs of kilobytes.
	out, _ := hkdf.Key(sha256.New, k[:], nil, purpose, len(dst))
	copy(dst, out)
}
