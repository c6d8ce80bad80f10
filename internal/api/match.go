package api

import (
	"fmt"
	"strconv"
	"strings"
)

// The protocols that have a name.
const (
	ProtoAny    Proto = 0
	ProtoICMP   Proto = 1
	ProtoTCP    Proto = 6
	ProtoUDP    Proto = 17
	ProtoGRE    Proto = 47
	ProtoESP    Proto = 50
	ProtoICMPv6 Proto = 58
	ProtoSCTP   Proto = 132
)

var protoNames = map[Proto]string{
	ProtoAny: "any", ProtoICMP: "icmp", ProtoTCP: "tcp", ProtoUDP: "udp",
	ProtoGRE: "gre", ProtoESP: "esp", ProtoICMPv6: "icmpv6", ProtoSCTP: "sctp",
}

// ParseProto reads a protocol's name, in any letter case, or its number.
func ParseProto(s string) (Proto, error) {
	if p, ok := parseCode(s, protoNames, 8); ok {
		return p, nil
	}
	return 0, fmt.Errorf("%q is not an IP protocol; write udp, tcp, icmp, icmpv6, any or a number up to 255", s)
}

// String returns the protocol's name, or its number if it has none.
func (p Proto) String() string { return codeName(p, protoNames) }

const maxDSCP DSCP = 63

var dscpNames = map[DSCP]string{
	0: "CS0", 8: "CS1", 16: "CS2", 24: "CS3", 32: "CS4", 40: "CS5", 48: "CS6", 56: "CS7",
	10: "AF11", 12: "AF12", 14: "AF13", 18: "AF21", 20: "AF22", 22: "AF23",
	26: "AF31", 28: "AF32", 30: "AF33", 34: "AF41", 36: "AF42", 38: "AF43",
	1: "LE", 44: "VA", 46: "EF",
}

// ParseDSCP reads a code point's name, in any letter case, or its number.
func ParseDSCP(s string) (DSCP, error) {
	if d, ok := parseCode(s, dscpNames, 6); ok {
		return d, nil
	}
	return 0, fmt.Errorf("%q is not a DSCP; write EF, AF11 to AF43, CS0 to CS7 or a number up to 63 (a TOS byte divided by 4)", s)
}

// String returns the code point's name, or its number if it has none.
func (d DSCP) String() string { return codeName(d, dscpNames) }

// parseCode reads one of names, or a decimal or 0x number that fits in bits.
// A leading zero does not mean octal.
func parseCode[T ~uint8](s string, names map[T]string, bits int) (T, bool) {
	s = strings.ToLower(strings.TrimSpace(s))
	for code, name := range names {
		if strings.EqualFold(s, name) {
			return code, true
		}
	}
	base := 10
	if digits, ok := strings.CutPrefix(s, "0x"); ok {
		s, base = digits, 16
	}
	n, err := strconv.ParseUint(s, base, bits)
	return T(n), err == nil
}

func codeName[T ~uint8](code T, names map[T]string) string {
	if name, ok := names[code]; ok {
		return name
	}
	return strconv.Itoa(int(code))
}
