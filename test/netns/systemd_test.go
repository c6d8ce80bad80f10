package netns_test

import (
	"fmt"
	"net"
	"syscall"
	"testing"
	"time"

	"github.com/meshd/meshd/test/netns/sandbox"
)

// supervise stands in for systemd, and returns a function that waits for the
// daemon's next notification.
func (n node) supervise(env ...string) (next func() string) {
	path := n.Socket() + ".notify"
	conn, err := net.ListenUnixgram("unixgram", &net.UnixAddr{Name: path})
	sandbox.Must(n.t, err)
	n.t.Cleanup(func() { _ = conn.Close() })
	sandbox.Must(n.t, conn.SetDeadline(time.Now().Add(patience)))
	n.Launcher = append([]string{"env", "NOTIFY_SOCKET=" + path}, env...)
	return func() string {
		n.t.Helper()
		message := make([]byte, 256)
		size, err := conn.Read(message)
		sandbox.Must(n.t, err)
		return string(message[:size])
	}
}

func TestSystemdHearsOfReadinessLifeAndStopping(t *testing.T) {
	n := wires(t, 2).node(1)
	next := n.supervise("WATCHDOG_USEC=400000")
	sandbox.Must(t, n.Start())
	if got := next(); got != "READY=1" {
		t.Fatalf("the first notification is %q", got)
	}
	n.meshctl("status").exits(exitDone)
	for range 5 {
		if got := next(); got != "WATCHDOG=1" {
			t.Fatalf("got %q while running", got)
		}
	}
	sandbox.Must(t, n.Process.Signal(syscall.SIGTERM))
	got := next()
	for got == "WATCHDOG=1" {
		got = next()
	}
	if got != "STOPPING=1" {
		t.Errorf("got %q after SIGTERM", got)
	}
	sandbox.Must(t, n.Process.Wait())
}

// The watchdog ends meshd by SIGABRT, and the unit restarts it after anything but exitBadInput.
func TestCrashDoesNotPassForAWrongConfig(t *testing.T) {
	n := wires(t, 2).node(1)
	next := n.supervise("prlimit", "--core=0")
	sandbox.Must(t, n.Start())
	next()
	sandbox.Must(t, n.Process.Signal(syscall.SIGABRT))
	mentions(t, fmt.Sprint(n.Process.Wait()), "signal: aborted")
}
