package meshlab

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/lab"
)

const asMainEnv = "MESHLAB_TEST_AS_MAIN"

// TestMain lets the test binary stand in for meshlab, which "up" runs again.
func TestMain(m *testing.M) {
	if os.Getenv(asMainEnv) != "" {
		os.Exit(Run(context.Background(), os.Args[1:], os.Stdout, os.Stderr))
	}
	m.Run()
}

func needRoot(t *testing.T) {
	if err := lab.CheckPrivileges(); err != nil {
		t.Skip(err)
	}
}

func run(ctx context.Context, line string) (status int, stdout, stderr string) {
	var out, errs bytes.Buffer
	status = Run(ctx, strings.Fields(line), &out, &errs)
	return status, out.String(), errs.String()
}

func expectNoNamespaces(t *testing.T, prefix string) {
	t.Helper()
	if left, _ := filepath.Glob("/run/netns/" + prefix + "*"); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
}

func TestBadUsageSaysWhy(t *testing.T) {
	for line, want := range map[string]string{
		"fly":                              "unknown command",
		"up ring:5":                        "line:6",
		"up line:3 --rate 11Mbit":          "no rate of 11Mbit",
		"up line:3 --access wire":          "tdma, csma, scr or cells",
		"up line:3 --access scr --plain":   "does not run",
		"move n1 east 0":                   "numbers of metres",
		"bench warp":                       "the cases are cold-start",
		"bench --runs 0":                   "from 1 to 100",
		"bench --duration 0s":              "from 1s to 5m",
		"bench --only olsr":                "no contender \"olsr\"",
		"bench ping --only kernel":         "no contender of these cases",
		"bench --page x.md":                "needs --out",
		"demo --only both":                 "plain or meshd",
		"demo --duration 0s":               "from 1s to 1h",
		"demo --call 1,7":                  "n1 to n6",
		"demo --group 1":                   "a sender and its members",
		"demo --group 1,2,2":               "named twice",
		"demo --group 1,2 --duration 2s":   "4s or more",
		"demo --group 1,2 --only plain":    "no multicast",
		"demo --reserve-group":             "needs a group",
		"up line:3 --multicast flood":      "tree or mesh",
		"demo --access aloha":              "tdma, csma, scr or cells",
		"scr-design --phases 0":            "1 to 12 phases",
		"scr-design --contenders 1":        "2 to 1000 contenders",
		"demo --carry-away":                "no other way",
		"demo --carry-away --call 1,2":     "no relay",
		"demo --carry-away --download 1,3": "needs a call",
		"demo --carry-away --only plain":   "needs meshd",
		"demo --calls 0":                   "at least 1",
		"demo --calls 2 --download 1,2":    "no call to copy",
		"demo --call 2,2":                  "must differ",
		"demo --flood 1,2":                 "A,B,RATE",
		"demo --flood 1,2,fast":            "not a rate",
		"demo --topology line:3":           "needs six nodes",
		"demo --download 1,2,3Mbit":        "write it as A,B",
	} {
		if status, _, stderr := run(t.Context(), line); status != exitUsage || !strings.Contains(stderr, want) {
			t.Errorf("%s: status %d and %q, want %q", line, status, stderr, want)
		}
	}
}

func TestTableSetsRunsSideBySide(t *testing.T) {
	there := streamResult{ends: ends{1, 5}, Received: 3, LossPercent: 25, P50MS: 4, P99MS: 20}
	back := streamResult{ends: ends{5, 1}, LossPercent: 100}
	var out bytes.Buffer
	err := writeTable(&out, []outcome{
		{Forwarder: plainWiFi, Calls: []callResult{{There: there, Back: back}}},
		{Forwarder: meshd, Calls: []callResult{{There: there, Back: back, Reservation: &reservation{Flow: api.Flow{State: api.FlowRefused}}}}},
	})
	words := strings.Join(strings.Fields(out.String()), " ")
	for _, want := range []string{"plain Wi-Fi meshd", "n1→n5 lost 25.0% 25.0%", "median - -", "promise none refused"} {
		if err != nil || !strings.Contains(words, want) {
			t.Errorf("no %q in%s(error: %v)", want, &out, err)
		}
	}
}

func TestDemoMeasuresPlainForwarding(t *testing.T) {
	needRoot(t)
	status, stdout, stderr := run(t.Context(),
		"demo --only plain --json --topology line:2 --duration 1s --call 1,2 --download 2,1 --flood 1,2,200kbit")
	var r report
	if err := json.Unmarshal([]byte(stdout), &r); err != nil || status != 0 {
		t.Fatalf("status %d, %v: %s", status, err, stderr)
	}
	o := r.Runs[0]
	if o.Calls[0].Back.Received == 0 || o.DownloadsTotal == 0 || o.DownloadsTotal > 6e6 || o.Floods[0].Received == 0 {
		t.Error(stdout)
	}
}

func TestInterruptedDemoCleansUp(t *testing.T) {
	needRoot(t)
	ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
	defer cancel()
	if status, _, stderr := run(ctx, "demo --only plain"); status != exitInterrupted {
		t.Errorf("status %d: %s", status, stderr)
	}
	expectNoNamespaces(t, fmt.Sprintf("meshlab-%d-", os.Getpid()))
}

func TestLabLifeCycle(t *testing.T) {
	needRoot(t)
	s := site(fmt.Sprintf("test%d", os.Getpid()))
	t.Setenv(nameEnv, string(s))
	t.Setenv(asMainEnv, "1")
	expect := func(status int, want string, args ...string) {
		t.Helper()
		cmd := exec.Command(os.Args[0], args...)
		out, err := cmd.CombinedOutput()
		if cmd.ProcessState.ExitCode() != status || !strings.Contains(string(out), want) {
			t.Errorf("%v: %v and %q, want status %d and %q", args, err, out, status, want)
		}
	}
	expect(exitFailed, "no lab is up", "exec", "n1", "true")
	expect(0, "Up after", "up", "--plain", "0,0", "100,0")
	expect(exitFailed, "already up", "up", "--plain", "line:2")
	expect(0, lab.RadioDevice, "exec", "n2", "cat", "/proc/net/dev")
	if len(lab.Shortcomings()) == 0 {
		expect(0, " 236067978\n", "exec", "n2", "cat", "/proc/self/timens_offsets")
	}
	expect(7, "n2.sock", "exec", "2", "sh", "-c", "echo $MESHD_SOCKET; exit 7")
	expect(0, "", "move", "n2", "-500", "0")
	expect(exitUsage, "n1 to n2", "move", "n3", "0", "0")
	expect(0, "", "down")
	expect(0, "No lab is up", "down")
	expectNoNamespaces(t, s.prefix())
	if _, err := os.Stat(s.dir()); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("%s is still there: %v", s.dir(), err)
	}
}
