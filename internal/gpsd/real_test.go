package gpsd

import (
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"strconv"
	"syscall"
	"testing"
	"time"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/test/netns/sandbox"
)

func sentence(body string) string {
	var sum byte
	for i := range len(body) {
		sum ^= body[i]
	}
	return fmt.Sprintf("$%s*%02X\r\n", body, sum)
}

// nmea is one second of a receiver at 33°30' S, 70°45' W that heads west at 20 knots.
func nmea(second int, hasFix bool) string {
	at := time.Date(2025, 6, 1, 12, 0, second, 0, time.UTC).Format("150405.00")
	if !hasFix {
		return sentence("GPGGA,"+at+",,,,,0,00,,,M,,M,,") + sentence("GPRMC,"+at+",V,,,,,,,010625,,,N")
	}
	const place = "3330.0000,S,07045.0000,W"
	return sentence("GPGGA,"+at+","+place+",1,08,1.0,500.0,M,30.0,M,,") + sentence("GPRMC,"+at+",A,"+place+",20.0,270.0,010625,,,A")
}

// startGPSD runs gpsd on a receiver at feed, and returns where it serves.
func startGPSD(t *testing.T, feed net.Addr) string {
	path, err := exec.LookPath("gpsd")
	if err != nil {
		if path, err = exec.LookPath("/usr/sbin/gpsd"); err != nil {
			t.Skip("gpsd is not installed")
		}
	}
	free := listen(t)
	address := free.Addr().(*net.TCPAddr)
	sandbox.Must(t, free.Close())
	cmd := exec.CommandContext(t.Context(), path, "-N", "-n", "-b", "-S", strconv.Itoa(address.Port), "tcp://"+feed.String())
	// gpsd also publishes by D-Bus and, as root, to the host's time daemon by
	// shared memory. Neither must get the test's fixes.
	cmd.Env = []string{"DBUS_SYSTEM_BUS_ADDRESS=unix:path=" + t.TempDir() + "/absent"}
	cmd.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWIPC}
	if os.Geteuid() != 0 || cmd.Start() != nil {
		plain := exec.CommandContext(t.Context(), path, cmd.Args[1:]...)
		plain.Env, cmd = cmd.Env, plain
		sandbox.Must(t, cmd.Start())
	}
	t.Cleanup(func() { _ = cmd.Wait() })
	return address.String()
}

func TestRealGPSD(t *testing.T) {
	feed := listen(t)
	address := startGPSD(t, feed.Addr())
	receiver, err := feed.Accept()
	sandbox.Must(t, err)
	defer receiver.Close()
	fixes := start(t, address, 2*patience)

	second := 0
	feedUntil := func(what string, hasFix bool, ok func(*nodestate.Fix) bool) {
		sandbox.Eventually(t, what, func() bool {
			second++
			_, err := io.WriteString(receiver, nmea(second, hasFix))
			sandbox.Must(t, err)
			for len(fixes) > 0 {
				if ok(<-fixes) {
					return true
				}
			}
			return false
		})
	}
	const knot = 1852.0 / 3600
	onCourse := func(f *nodestate.Fix) bool { return near(f, -33.5, -70.75, -20*knot, 0) }
	feedUntil("the fix arrives", true, onCourse)
	feedUntil("the fix is lost", false, func(f *nodestate.Fix) bool { return f == nil })
	feedUntil("the fix is back", true, onCourse)
}
