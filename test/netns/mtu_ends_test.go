package netns_test

import (
	"syscall"
	"testing"

	"github.com/meshd/meshd/test/netns/sandbox"
)

// A bridge or a radio channel joins interfaces that need not agree on an MTU.
func TestFullSizePacketsCrossALinkWhoseEndsDiffer(t *testing.T) {
	m := wires(t, 2)
	m.node(2).ip("link set to-n1 mtu 1000")
	m.form()
	m.node(1).reaches(m.node(2))
}

func TestRadioHasALongerMTUWhileMeshdRuns(t *testing.T) {
	m := radios(t, 3)
	plain, addressed, short := m.node(1), m.node(2), m.node(3)
	addressed.ip("address add 192.0.2.2/24 dev wlan0")
	short.addTable("short_frames = true")
	m.form()
	mentions(t, plain.ip("link show wlan0"), "mtu 2296")
	mentions(t, addressed.ip("link show wlan0"), "mtu 1500")
	mentions(t, short.ip("link show wlan0"), "mtu 1500")
	plain.reaches(short)
	sandbox.Must(t, plain.Process.Signal(syscall.SIGTERM))
	sandbox.Must(t, plain.Process.Wait())
	mentions(t, plain.ip("link show wlan0"), "mtu 1500")
}
