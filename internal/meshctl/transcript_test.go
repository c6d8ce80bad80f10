package meshctl

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/control/controltest"
)

var rewrite = flag.Bool("rewrite", false, "replace the transcripts in testdata")

var queries = []string{"status", "neighbors", "nodes", "routes", "slots", "flows", "groups"}

// checkTranscript runs each line against b and compares all that is printed.
func checkTranscript(t *testing.T, name string, b *controltest.Fake, prefix string, lines []string) {
	socket := controltest.Serve(t, b)
	var got strings.Builder
	for _, line := range lines {
		r := run(t, socket, strings.Fields(prefix+line)...)
		fmt.Fprintf(&got, "$ meshctl %s\n%s", prefix+line, r.stdout)
		if r.status != 0 || r.stderr != "" {
			fmt.Fprintf(&got, "[status %d] %s", r.status, r.stderr)
		}
		got.WriteString("\n")
	}
	path := filepath.Join("testdata", name+".txt")
	if *rewrite {
		if err := os.WriteFile(path, []byte(got.String()), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	want, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(string(want), got.String()); diff != "" {
		t.Errorf("%s differs (-want +got); -rewrite accepts the change:\n%s", path, diff)
	}
}

var commands = append([]string{
	"reserve --to 10.77.0.3 --rate 80KBit --packet-size 200 --port 05004 --proto UDP --dscp ef --max-delay 60ms --both-ways --priority 2 --for 10m",
	"reserve --to fd77::3 --rate 5Mbit",
	"reserve --to 10.77.0.3 --rate 80kbit --burst 200kbit --dry-run",
	"reserve --to 10.77.0.3 --rate 5Mbit --dry-run",
	"reserve --to 10.77.0.3 --rate 1Mbit --wormhole",
	"node pond",
	"node gate",
	"node moon",
	"capacity gate",
	"capacity pond",
	"ping gate --count 2 --interval 10ms",
	"ping well --count 1",
	"ping moon",
	"trace gate",
	"trace gate --metric energy",
	"trace well",
	"trace moon",
	"watch",
	"release mill-1",
	"release mill-7",
	"routes --metric colour",
}, queries...)

func TestTables(t *testing.T) { checkTranscript(t, "tables", mill(), "", commands) }

// Outside scripts rely on the names in this transcript.
func TestJSON(t *testing.T) {
	b := mill()
	b.Frames[0].Slots = b.Frames[0].Slots[5:7]
	checkTranscript(t, "json", b, "--json ", commands)
}

func TestLoneNode(t *testing.T) {
	b := &controltest.Fake{Self: api.Status{Name: "barn", GuardUS: 1500}}
	checkTranscript(t, "lone", b, "", queries)
	checkTranscript(t, "lone-json", b, "--json ", queries)
}

func TestPictureOfAnUnusualFrame(t *testing.T) {
	f := api.Frame{Interface: "wlan0", SlotUS: 500}
	for i := range 28 {
		f.Slots = append(f.Slots, api.Slot{State: api.SlotReserved, Flow: fmt.Sprint("barn-", i)})
	}
	f.Slots = append(f.Slots, api.Slot{State: "from a newer meshd"})
	const want = "  0           10          20\n  ABCDEFGHIJ  KLMNOPQRST  UVWYZ+++*\n"
	if got := picture(f, usesOf(f)); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}
