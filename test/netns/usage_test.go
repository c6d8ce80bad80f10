package netns_test

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/meshd/meshd/test/netns/sandbox"
)

// A resource is something that a daemon could leak.
type resource struct {
	name string
	read func(n node) int
	// The growth that counts as flat, in one daemon and in their mean.
	slack     int
	meanSlack float64
}

var resources = [...]resource{
	// The rest of what is resident is the program's file, which all daemons share.
	{"anonymous kB", func(n node) int { return n.procStatus("RssAnon") }, 1536, 256},
	{"resident kB", func(n node) int { return n.procStatus("VmRSS") }, 2048, 512},
	{"descriptors", node.openDescriptors, 0, 0},
	// Go adds a thread when more calls block at once than ever before, and keeps it.
	{"threads", func(n node) int { return n.procStatus("Threads") }, 2, 0.5},
}

func (n node) procStatus(field string) (value int) {
	text, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", n.Process.PID()))
	sandbox.Must(n.t, err)
	_, rest, _ := strings.Cut(string(text), "\n"+field+":")
	_, err = fmt.Sscan(rest, &value)
	sandbox.Must(n.t, err)
	return value
}

func (n node) openDescriptors() int {
	open, err := os.ReadDir(fmt.Sprintf("/proc/%d/fd", n.Process.PID()))
	sandbox.Must(n.t, err)
	return len(open)
}

// A usageLog holds evenly spaced samples of each resource.
type usageLog map[node][len(resources)][]int

func (l usageLog) sample(n node) {
	samples := l[n]
	for i, r := range resources {
		samples[i] = append(samples[i], r.read(n))
	}
	l[n] = samples
}

// checkFlat cuts the run into six parts, and compares the medians of the last and
// of the third. Until then, heaps and tables may grow to their working sizes.
func (l usageLog) checkFlat(t *testing.T, nodes []node) {
	const parts, warm = 6, 2
	for i, r := range resources {
		var means [parts]float64
		for _, n := range nodes {
			var medians [parts]int
			for part, all := 0, l[n][i]; part < parts; part++ {
				sorted := slices.Sorted(slices.Values(all[part*len(all)/parts : (part+1)*len(all)/parts]))
				medians[part] = sorted[len(sorted)/2]
				means[part] += float64(medians[part]) / float64(len(nodes))
			}
			if medians[parts-1]-medians[warm] > r.slack {
				t.Errorf("%s grew at %s: %v", r.name, n.Node.Name(), medians)
			}
		}
		t.Logf("%s, mean of %d daemons in each sixth of the run: %.1f", r.name, len(nodes), means)
		if means[parts-1]-means[warm] > r.meanSlack {
			t.Errorf("the mean of %s grew by more than %v", r.name, r.meanSlack)
		}
	}
}
