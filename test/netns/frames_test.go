package netns_test

import (
	"bytes"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/mdlayher/packet"

	"github.com/meshd/meshd/internal/traffic"
	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/test/netns/sandbox"
)

// versionOffset is where docs/frames.md puts the version, after the magic number.
const versionOffset = 2

// tap opens a socket for the mesh's frames on one of the node's interfaces.
func (n node) tap(device string) (conn *packet.Conn, addr *packet.Addr) {
	n.t.Helper()
	sandbox.Must(n.t, n.Node.Do(func() error {
		ifi, err := net.InterfaceByName(device)
		if err != nil {
			return err
		}
		addr = &packet.Addr{HardwareAddr: ifi.HardwareAddr}
		conn, err = packet.Listen(ifi, packet.Datagram, int(linklayer.EtherType), nil)
		return err
	}))
	n.t.Cleanup(func() { _ = conn.Close() })
	sandbox.Must(n.t, conn.SetDeadline(time.Now().Add(patience)))
	return conn, addr
}

// recordPing returns the frame that carried a ping from one node to another.
func recordPing(t *testing.T, from, to node, tap *packet.Conn) []byte {
	const size = 1000 // larger than any control message between two nodes
	from.await("a ping is answered", func() bool { return from.ping(to.Node.Addr(), size) })
	for frame := make([]byte, 2*size); ; {
		n, _, err := tap.ReadFrom(frame)
		sandbox.Must(t, err)
		if n > size {
			return frame[:n]
		}
	}
}

func flipped(frame []byte, offset int) []byte {
	frame = bytes.Clone(frame)
	frame[offset] ^= 0xff
	return frame
}

// delivered counts the packets that meshd has handed to its host.
func (n node) delivered() int {
	n.t.Helper()
	type link struct {
		Stats64 struct{ RX struct{ Packets int } }
	}
	return decode[[]link](n.run("ip", "-json", "-stats", "link", "show", "mesh0").exits(exitDone))[0].Stats64.RX.Packets
}

func TestBadFramesAreDroppedAndCounted(t *testing.T) {
	m := wires(t, 2).form()
	sender, receiver := m.node(1), m.node(2)
	sender.reaches(receiver)
	out, _ := sender.tap("to-n2")
	in, to := receiver.tap("to-n1")
	genuine := recordPing(t, sender, receiver, in)

	const copies = 5
	delivered := receiver.delivered()
	for reason, frame := range map[string][]byte{
		"replayed":         genuine,
		"bad_key":          flipped(genuine, len(genuine)/2),
		"malformed":        genuine[:versionOffset+4],
		"unknown_version":  flipped(genuine, versionOffset),
		"foreign_protocol": flipped(genuine, 0),
	} {
		want := receiver.status().Drops[reason] + copies
		for range copies {
			_, err := out.WriteTo(frame, to)
			sandbox.Must(t, err)
		}
		receiver.await("each frame is counted as "+reason, func() bool { return receiver.status().Drops[reason] == want })
	}
	if got := receiver.delivered(); got != delivered || got == 0 {
		t.Errorf("the host has had %d packets, and had %d before the bad frames", got, delivered)
	}
	receiver.awaitLog("replays")
	sender.reaches(receiver)
}

func TestAFloodOfJunkIsCountedAndLeavesNothingBehind(t *testing.T) {
	m := wires(t, 3).form()
	near, relay, far := m.node(1), m.node(2), m.node(3)
	near.reaches(far)
	counted := func() (n uint64) {
		drops := relay.status().Drops
		for _, reason := range []string{"foreign_protocol", "unknown_version", "malformed", "unverified_sender", "bad_key", "socket_overrun"} {
			n += drops[reason]
		}
		return n
	}
	before, logged := counted(), len(relay.Log())
	junk, err := traffic.OpenJunk(far.Node, "to-n2", 100_000)
	sandbox.Must(t, err)
	defer junk.Close()
	sandbox.Must(t, junk.Run(t.Context(), 200*time.Millisecond))

	relay.await("every frame is counted", func() bool { return counted()-before >= uint64(junk.Sent()) })
	near.reaches(far)
	if got := relay.neighbors(); len(got) != 2 || junk.Sent() < 10_000 {
		t.Errorf("neighbours after %d frames: %+v", junk.Sent(), got)
	}
	for _, warning := range []string{"another mesh key", "version"} {
		relay.await("the log tells of "+warning, func() bool { return strings.Contains(relay.Log()[logged:], warning) })
	}
	if log := relay.Log()[logged:]; strings.Count(log, "\n") > 10 {
		t.Errorf("the flood filled the log:\n%s", log)
	}
}

func TestReplayIsRefusedAfterARestart(t *testing.T) {
	m := wires(t, 2).form()
	sender, receiver := m.node(1), m.node(2)
	out, _ := sender.tap("to-n2")
	in, to := receiver.tap("to-n1")
	recorded := recordPing(t, sender, receiver, in)
	sender.kill()
	receiver.kill()
	receiver.start()

	_, err := out.WriteTo(recorded, to)
	sandbox.Must(t, err)
	receiver.await("the frame is counted", func() bool { return receiver.status().Drops["unverified_sender"] == 1 })
	if got := receiver.delivered(); got > 0 {
		t.Errorf("the host has had %d packets", got)
	}
}

func TestNeighbourWithAnotherKeyIsShutOut(t *testing.T) {
	const warning = "another mesh key"
	m := wires(t, 3)
	member, border, stranger := m.node(1), m.node(2), m.node(3)
	key := stranger.meshctl("--json keygen").exits(exitDone).stdout
	sandbox.Must(t, os.WriteFile(filepath.Join(filepath.Dir(stranger.ConfigPath()), "other.key"), []byte(key), 0o600))
	stranger.setConfig(strings.Replace(stranger.config(), "mesh.key", "other.key", 1))
	for _, n := range []node{member, border, stranger} {
		n.start()
	}

	member.reaches(border)
	for _, n := range []node{border, stranger} {
		n.await("several frames are counted", func() bool { return n.status().Drops["bad_key"] >= 3 })
		n.awaitLog(warning)
		if count := strings.Count(n.Log(), warning); count != 1 {
			t.Errorf("%s warned %d times", n.Node.Name(), count)
		}
	}
	if got := border.neighbors(); len(got) != 1 || got[0].Name != "n1" {
		t.Errorf("neighbours of n2: %+v", got)
	}
	if got := stranger.neighbors(); len(got) > 0 {
		t.Errorf("neighbours of n3: %+v", got)
	}
}
