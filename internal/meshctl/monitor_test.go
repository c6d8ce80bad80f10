package meshctl

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/control/controltest"
	"github.com/meshd/meshd/internal/overview"
)

func TestTopGivesRatesSinceTheLastLook(t *testing.T) {
	before := overview.Overview{Status: api.Status{ID: "1", Name: "a\x1b[2J", Drops: map[string]uint64{"bad_key": 900, "no_route": 1}}}
	now := before
	now.Time = now.Time.Add(2 * time.Second)
	now.Status.Traffic.Relayed = api.Volume{Packets: 100, Bytes: 20_000}
	now.Status.Drops = map[string]uint64{"bad_key": 900, "no_route": 4}
	now.Refusals.Recent = []api.Refusal{{Reason: "hop a → b\x1b lacks slots"}}
	text := strings.Join(strings.Fields(formatTop(before, now)), " ")
	for _, want := range []string{"Relayed: 80kbit, 50 packets/s", "no_route 4 1.5 bad_key 900 0.0", `hop a → b\x1b lacks slots`, `a\x1b[2J`} {
		if !strings.Contains(text, want) {
			t.Errorf("%q is missing from %q", want, text)
		}
	}
	if before.Status.ID = "2"; strings.Contains(formatTop(before, now), "packets/s") {
		t.Error("there are rates across a restart")
	}
}

func TestRedrawFoldsProseAndCutsRows(t *testing.T) {
	got := redraw("納屋納屋納屋納屋\n  one two three four\nrow\nrow\n", 12, 5)
	want := []string{"納屋納屋納", "  one two", "  three", "  four", "(more than "}
	if got != cursorHome+strings.Join(want, clearLine+"\r\n")+clearBelow {
		t.Errorf("got %q", got)
	}
}

func TestCaptureKeepsToItsLimits(t *testing.T) {
	const header, record = 24, 32 + 1000
	socket := controltest.Serve(t, &controltest.Fake{OnCapture: func(_ context.Context, _ api.CaptureRequest, emit func(api.Captured) error) (err error) {
		for p := (api.Packet{Length: 1000, Data: make([]byte, 1000)}); err == nil; {
			err = emit(api.Captured{Packets: []api.Packet{p, p}, Dropped: 7})
		}
		return err
	}})
	if r := run(t, socket, "capture", "-c", "3"); r.status != 0 || len(r.stdout) != header+3*record || !strings.Contains(r.stderr, "3 packets captured, 7 dropped") {
		t.Errorf("status %d, %d bytes, %q", r.status, len(r.stdout), r.stderr)
	}
	path := filepath.Join(t.TempDir(), "call.pcap")
	run(t, controltest.SocketPath(t), "capture", "-w", path).wantFailure(t, exitFailed, "not running")
	r := run(t, socket, "capture", "-w", path, "--max-size", "1")
	run(t, socket, "capture", "-w", path).wantFailure(t, exitFailed, "exists")
	if info, err := os.Stat(path); err != nil || info.Mode() != 0o600 || info.Size()/record != 1_000_000/record+1 || !strings.Contains(r.stderr, "Stopped at 1 MB") {
		t.Errorf("%+v, %v, %q", info, err, r.stderr)
	}
}
