package netns_test

import (
	"fmt"
	"io"
	"math"
	"net"
	"os/exec"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/test/netns/sandbox"
)

// startGPSD runs gpsd on its usual port of the node, and returns the
// connection that it takes for a receiver.
func (n node) startGPSD() net.Conn {
	n.t.Helper()
	var feed *net.TCPListener
	sandbox.Must(n.t, n.Node.Do(func() (err error) {
		feed, err = net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
		return err
	}))
	defer feed.Close()
	// gpsd also publishes by shared memory and D-Bus, where the host must not get these fixes.
	cmd := exec.Command("unshare", "--ipc", "gpsd", "-N", "-n", "-b", "tcp://"+feed.Addr().String())
	cmd.Env = append(cmd.Environ(), "DBUS_SYSTEM_BUS_ADDRESS=unix:path="+n.t.TempDir()+"/absent")
	process, err := n.Node.Start(cmd, 0)
	sandbox.Must(n.t, err)
	n.t.Cleanup(func() { _ = process.Stop() })
	sandbox.Must(n.t, feed.SetDeadline(time.Now().Add(patience)))
	receiver, err := feed.Accept()
	sandbox.Must(n.t, err)
	n.t.Cleanup(func() { _ = receiver.Close() })
	return receiver
}

func nmea(body string) string {
	var sum byte
	for _, b := range []byte(body) {
		sum ^= b
	}
	return fmt.Sprintf("$%s*%02X\r\n", body, sum)
}

func TestNeighborLearnsThePositionFromGPSD(t *testing.T) {
	m := wires(t, 2)
	observer, rover := m.node(1), m.node(2)
	rover.addKeys("position = 'gpsd'")
	m.form()
	rover.awaitLog("no position from gpsd")
	receiver := rover.startGPSD()

	clock := time.Date(2025, 6, 1, 12, 0, 0, 0, time.UTC)
	report := func(place, status, quality string) *api.Position {
		clock = clock.Add(time.Second)
		at := clock.Format("150405.00")
		_, err := io.WriteString(receiver, nmea("GPGGA,"+at+","+place+","+quality+",08,1.0,50.0,M,30.0,M,,")+
			nmea("GPRMC,"+at+","+status+","+place+",0.0,0.0,010625,,"))
		sandbox.Must(t, err)
		return ask[api.NodeState](observer, "node n2").Position
	}
	for _, stop := range []struct {
		place    string
		lat, lon float64
	}{{"5230.0000,N,01324.0000,E", 52.5, 13.4}, {"5236.0000,N,01330.0000,E", 52.6, 13.5}} {
		observer.await("n2 is at "+stop.place, func() bool {
			p := report(stop.place, "A", "1")
			return p != nil && p.Lat != nil && math.Hypot(*p.Lat-stop.lat, *p.Lon-stop.lon) < 1e-4
		})
	}
	observer.await("n2 has lost its fix", func() bool { return report(",,,", "V", "0") == nil })
	observer.reaches(rover)
}
