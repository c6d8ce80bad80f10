package bench

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/meshd/meshd/internal/lab"
)

func TestContendersAlternateAndShareBringUps(t *testing.T) {
	o := optionsFor(t, "veth-1hop", "outage", "memory")
	o.Runs = 2
	var got []string
	for _, h := range o.heats() {
		line := fmt.Sprint(h.run, " ", h.contender)
		for _, c := range h.cases {
			line += " " + c.Name
		}
		got = append(got, line)
	}
	want := []string{
		"1 meshd outage", "1 babeld outage", "1 meshd memory veth-1hop", "1 wireguard-go memory veth-1hop", "1 kernel veth-1hop",
		"2 babeld outage", "2 meshd outage", "2 wireguard-go memory veth-1hop", "2 kernel veth-1hop", "2 meshd memory veth-1hop",
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestPingIsReadWithItsLosses(t *testing.T) {
	var text strings.Builder
	for i := 1; i <= 250; i++ {
		if i%5 != 1 {
			fmt.Fprintf(&text, "64 bytes from 10.77.0.5: icmp_seq=%d ttl=61 time=%d.5 ms\n", i, i)
		}
	}
	text.WriteString("64 bytes from 10.77.0.5: icmp_seq=2 ttl=61 time=999 ms (DUP!)\n")
	if p99, unanswered, err := parsePing(text.String()); p99 != 248.5 || unanswered != 20 || err != nil {
		t.Errorf("p99 of %v ms with %v%% unanswered (%v), want 248.5 and 20", p99, unanswered, err)
	}
	if _, _, err := parsePing("From 10.77.0.1 icmp_seq=1 Destination Host Unreachable\n"); err == nil {
		t.Error("no reply gave a figure")
	}
}

func TestMemoryIsReadFromItsOwnField(t *testing.T) {
	const status = "Name:\tmeshd\nVmHWM:\t   20000 kB\nVmRSS:\t    1000 kB\n"
	if size, err := parseMegabytes(status, residentNow); size != 1.024 || err != nil {
		t.Errorf("%v MB (%v), want 1.024", size, err)
	}
	if _, err := parseMegabytes("Name:\tmeshd\nState:\tZ (zombie)\n", residentPeak); err == nil {
		t.Error("a process without memory gave a figure")
	}
}

func TestMissingPeersAreNamedBeforeTheRun(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	o := optionsFor(t, "veth-2hop")
	expectParts(t, fmt.Sprint(o.CheckPrograms()), "yggdrasil is not installed", "make bench-tools")
	o.Only = []Contender{Kernel}
	check(t, o.CheckPrograms())
}

func TestRecomputeSeesRoutesChange(t *testing.T) {
	if took, err := timeLostLink(lattice(4, 3), nil); took <= 0 || err != nil {
		t.Errorf("took %s: %v", took, err)
	}
}

func TestKernelIsMeasuredThoughAnotherContenderFails(t *testing.T) {
	if err := lab.CheckPrivileges(); err != nil {
		t.Skip(err)
	}
	t.Setenv("PATH", t.TempDir())
	o := optionsFor(t, "veth-2hop")
	o.Only = []Contender{Yggdrasil, Kernel}
	r := Run(t.Context(), o)
	if len(r.Failures) != 1 || r.Failures[0].Contender != Yggdrasil {
		t.Errorf("failures: %v, want one of yggdrasil", r.Failures)
	}
	if len(r.Rows) != 1 || len(r.Rows[0].Figures) != 1 || r.Rows[0].figure(Kernel).Median <= 0 || r.Rows[0].Verdict != "" {
		t.Errorf("rows: %+v, want the kernel's goodput and no verdict", r.Rows)
	}
	if left, _ := filepath.Glob(fmt.Sprintf("/run/netns/meshlab-%d-*", os.Getpid())); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
}
