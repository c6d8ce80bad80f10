package meshlab

import (
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/spf13/pflag"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/lab"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// scriptedMesh returns a mesh of two nodes whose programs are one shell script.
func scriptedMesh(t *testing.T, script string) *lab.Mesh {
	dir := t.TempDir()
	program := filepath.Join(dir, "program")
	check(t, os.WriteFile(program, []byte("#!/bin/sh\n"+script), 0o700))
	mesh, err := lab.NewMesh(dir, lab.Programs{Meshd: program, Meshctl: program}, lab.NodesOf("unused", 2))
	check(t, err)
	return mesh
}

// scenarioOf reads args as "meshlab demo" does, defaults included.
func scenarioOf(t *testing.T, args ...string) demoScenario {
	var flags scenarioFlags
	set := pflag.NewFlagSet("demo", pflag.ContinueOnError)
	flags.register(set)
	check(t, set.Parse(args))
	s, err := flags.parse()
	check(t, err)
	return s
}

func trialOf(t *testing.T, copies int) trial {
	s := scenarioOf(t, "--topology=line:2", "--access=tdma", "--duration=1s", "--call=1,2", "--calls="+strconv.Itoa(copies))
	return trial{demoScenario: s, progress: newProgress(io.Discard)}
}

func TestCopiesOfACallAreAskedForAtOnceFromBothEnds(t *testing.T) {
	// The first two meet at a pipe, so neither ends unless both are running.
	mesh := scriptedMesh(t, `pipe=$(dirname "$0")/pipe
case "$*" in
*n1.sock*"--to 10.77.0.2"*"--port 5004"*) mkfifo "$pipe"; timeout 10 cat "$pipe" ;;
*n2.sock*"--to 10.77.0.1"*"--port 5006"*)
	timeout 10 sh -c 'until [ -p "$0" ]; do :; done' "$pipe" || exit 1
	echo '{"id":"n2-1","state":"reserved","delay_bound_ms":40}' | tee "$pipe" | sed s/n2-1/n2-2/ ;;
*n1.sock*"--port 5008"*) echo '{"state":"refused","reason":"full"}'; exit 3 ;;
*flows) echo '[{"id":"n2-2","state":"repairing"}]' ;;
*) exit 1 ;;
esac`)
	trial := trialOf(t, 3)
	answers, err := trial.reserveCalls(t.Context(), mesh)
	check(t, err)
	check(t, trial.followUp(t.Context(), mesh, answers))
	var got []string
	for _, r := range answers {
		got = append(got, r.bound()+": "+r.verdict())
	}
	if diff := cmp.Diff([]string{"40.0 ms: broken, lost", "40.0 ms: broken, repairing", "none: refused"}, got); diff != "" {
		t.Error(diff)
	}
}

func TestAFailureOfMeshctlIsNoRefusal(t *testing.T) {
	mesh := scriptedMesh(t, `echo '{"state":"refused"}'; echo no daemon >&2; exit 1`)
	if _, err := trialOf(t, 1).reserveCalls(t.Context(), mesh); err == nil || !strings.Contains(err.Error(), "no daemon") {
		t.Errorf("got %v", err)
	}
}

func TestPromiseNeedsLossAndDelayInBothDirections(t *testing.T) {
	good := streamResult{Received: 995, LossPercent: 0.5, P99MS: 40}
	lossy, late := streamResult{Received: 994, LossPercent: 0.6}, streamResult{Received: 1000, P99MS: 40.1}
	o := outcome{Forwarder: meshd, Calls: []callResult{
		{There: good, Back: good}, {There: lossy, Back: good}, {There: good, Back: late}, {}, {There: good, Back: good},
	}}
	admitted := reservation{Flow: api.Flow{State: api.FlowReserved, DelayBoundMS: 40}, FinalState: api.FlowReserved}
	o.judge([]reservation{admitted, admitted, admitted, admitted, {Flow: api.Flow{State: api.FlowRefused}}})
	if want := (admission{Admitted: 4, Refused: 1, Kept: 1}); *o.Admission != want || !o.Calls[0].Reservation.Kept {
		t.Errorf("got %+v, want %+v", *o.Admission, want)
	}
	var out strings.Builder
	check(t, writeTable(&out, []outcome{o}))
	words := strings.Join(strings.Fields(out.String()), " ")
	for _, want := range []string{"0.5% 0.0% 40.0 ms 40.1 ms 40.0 ms broken", "admitted 4 calls refused 1 promises kept 1"} {
		if !strings.Contains(words, want) {
			t.Errorf("no %q in%s", want, &out)
		}
	}
}

func TestLogsOutlastAFailedRun(t *testing.T) {
	needRoot(t)
	bin, logs := t.TempDir(), filepath.Join(t.TempDir(), "logs")
	for _, name := range []string{"meshd", "meshctl"} {
		check(t, os.WriteFile(filepath.Join(bin, name), []byte("#!/bin/sh\necho gave up with $3\nexit 1\n"), 0o700))
	}
	t.Setenv("PATH", bin)
	for range 2 {
		status, _, stderr := run(t.Context(), "demo --only meshd --topology line:2 --call 1,2 --verbose --logs "+logs)
		if status != exitFailed || !strings.Contains(stderr, "gave up") {
			t.Fatalf("status %d: %s", status, stderr)
		}
	}
	text, err := os.ReadFile(filepath.Join(logs, "n1.log"))
	if err != nil || string(text) != "gave up with --verbose\n" {
		t.Errorf("the log is %q: %v", text, err)
	}
}

func TestJSONHasTheAnswerAndTheVerdict(t *testing.T) {
	text, err := json.Marshal(reservation{Flow: api.Flow{State: api.FlowReserved, DelayBoundMS: 40}, Kept: true})
	check(t, err)
	for _, want := range []string{`"delay_bound_ms":40`, `"kept":true`} {
		if !strings.Contains(string(text), want) {
			t.Errorf("no %s in %s", want, text)
		}
	}
}

func TestEachMemberIsHeldToItsOwnBound(t *testing.T) {
	r := reservation{Flow: api.Flow{DelayBoundMS: 70, Members: []api.FlowMember{
		{Name: "n2", State: api.FlowReserved, DelayBoundMS: 50}, {Name: "n3", State: api.FlowReserved, DelayBoundMS: 70}, {Name: "n4", State: api.FlowLost},
	}}}
	for to, want := range map[int]bool{2: false, 3: true, 4: false, 5: false} {
		if got := r.keptAt(streamResult{ends: ends{1, to}, Received: 1, P99MS: 60}); got != want {
			t.Errorf("at n%d, 60 ms counts as kept: %v", to, got)
		}
	}
}
