package netns_test

import "testing"

// A bridge or a radio channel joins interfaces that need not agree on an MTU.
func TestFullSizePacketsCrossALinkWhoseEndsDiffer(t *testing.T) {
	m := wires(t, 2)
	m.node(2).ip("link set to-n1 mtu 1000")
	m.form()
	m.node(1).reaches(m.node(2))
}
