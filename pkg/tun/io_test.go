package tun_test

import (
	"bytes"
	"net"
	"runtime/debug"
	"slices"
	"testing"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/meshd/meshd/pkg/tun"
	"github.com/meshd/meshd/test/netns/sandbox"
)

// dial returns a socket whose packets go into the device.
func dial(t *testing.T) *net.UDPConn {
	t.Helper()
	conn, err := net.DialUDP("udp4", &net.UDPAddr{Port: 7000}, &net.UDPAddr{IP: net.IPv4(10, 1, 0, 2), Port: 7000})
	sandbox.Must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	sandbox.Must(t, conn.SetDeadline(time.Now().Add(10*time.Second)))
	return conn
}

// reflect sends the host's packets back to it. Swapping the addresses leaves
// the checksums right.
func reflect(d *tun.Device) (n int) {
	packets, _, _ := d.Read()
	for _, p := range packets {
		for i := 12; i < 16; i++ {
			p[i], p[i+4] = p[i+4], p[i]
		}
		d.Queue(p)
	}
	return len(packets)
}

func TestOffloadsSplitAndMerge(t *testing.T) {
	sandbox.Enter(t)
	d := create(t, "10.1.0.1/24")
	conn := dial(t)
	raw, err := conn.SyscallConn()
	sandbox.Must(t, err)
	const segment, segments = 1000, 40
	sandbox.Must(t, raw.Control(func(fd uintptr) {
		sandbox.Must(t, unix.SetsockoptInt(int(fd), unix.SOL_UDP, unix.UDP_SEGMENT, segment))
		sandbox.Must(t, unix.SetsockoptInt(int(fd), unix.SOL_UDP, unix.UDP_GRO, 1))
	}))
	sent := bytes.Repeat([]byte("0123456789a"), segment*segments)[:segment*segments]
	_, err = conn.Write(sent)
	sandbox.Must(t, err)
	if sandbox.Link(t, name).Attrs().Statistics.TxPackets > 1 {
		t.Skip("this kernel has no UDP segmentation offload")
	}

	if n := reflect(d); n != segments || d.Flush() != 0 {
		t.Fatalf("one read gave %d packets, want %d", n, segments)
	}
	got := make([]byte, 1<<16)
	n, err := conn.Read(got)
	sandbox.Must(t, err)
	if !bytes.Equal(got[:n], sent) {
		t.Errorf("the host got %d bytes in one piece, want all %d", n, len(sent))
	}
}

func TestPacketAboveTheMTUIsDroppedAlone(t *testing.T) {
	sandbox.Enter(t)
	d := create(t, "10.1.0.1/24")
	sandbox.Must(t, netlink.LinkSetMTU(sandbox.Link(t, name), 9000))
	conn := dial(t)
	for i, size := range []int{1000, 8000, 1000} {
		_, err := conn.Write(bytes.Repeat([]byte{byte(i)}, size))
		sandbox.Must(t, err)
	}
	packets, dropped, err := d.Read()
	sandbox.Must(t, err)
	packets = slices.DeleteFunc(packets, func(p []byte) bool { return p[0]>>4 != 4 })
	if len(packets) != 2 || dropped != 1 {
		t.Fatalf("%d packets and %d dropped, want 2 and 1", len(packets), dropped)
	}
	for i, p := range packets {
		if !bytes.Equal(p[28:], bytes.Repeat([]byte{byte(2 * i)}, 1000)) {
			t.Errorf("packet %d is damaged", i)
		}
	}
}

func TestUDPChecksumIsNeverZeroOnIPv6(t *testing.T) {
	sandbox.Enter(t)
	d := create(t, "fd00::1/64")
	conn, err := net.Dial("udp6", "[fd00::2]:7000")
	sandbox.Must(t, err)
	defer conn.Close()
	checksumWith := func(payload []byte) []byte {
		_, err := conn.Write(payload)
		sandbox.Must(t, err)
		packets, _, _ := d.Read()
		i := slices.IndexFunc(packets, func(p []byte) bool { return p[0]>>4 == 6 && p[6] == unix.IPPROTO_UDP })
		if i < 0 {
			t.Fatal("the datagram did not come")
		}
		return bytes.Clone(packets[i][46:48])
	}
	// A datagram that carries the checksum it would otherwise have sums to zero.
	if got := checksumWith(checksumWith([]byte{0, 0})); !bytes.Equal(got, []byte{0xff, 0xff}) {
		t.Errorf("the checksum is %x", got)
	}
}

func TestBadWritesAreCounted(t *testing.T) {
	sandbox.Enter(t)
	d := create(t, "10.1.0.1/24")
	d.Queue(nil)
	for range 100 {
		d.Queue([]byte{0xff, 1, 2, 3})
	}
	if failed := d.Flush(); failed != 101 {
		t.Errorf("%d writes failed, want 101", failed)
	}
}

func TestReadFailsOnlyWhenTheDeviceIsGone(t *testing.T) {
	sandbox.Enter(t)
	d := create(t, "10.1.0.1/24")
	if _, dropped, err := d.Read(); dropped != 0 || err != nil {
		t.Errorf("an idle device: %d dropped, %v", dropped, err)
	}
	sandbox.Must(t, netlink.LinkDel(sandbox.Link(t, name)))
	if _, _, err := d.Read(); err == nil {
		t.Error("read from a deleted device")
	}
}

func TestPacketsDoNotAllocate(t *testing.T) {
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		t.Skip("the library allocates when it is built for the race detector")
	}
	sandbox.Enter(t)
	d := create(t, "10.1.0.1/24")
	conn := dial(t)
	payload := make([]byte, 1000)
	moved := 0
	allocs := testing.AllocsPerRun(100, func() {
		for range 20 {
			_, _ = conn.Write(payload)
		}
		moved += reflect(d)
		d.Flush()
	})
	if allocs != 0 || moved < 2000 {
		t.Errorf("%v allocations a round, %d packets in all", allocs, moved)
	}
}
