package meshlab

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/lab"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	headlineTopology = "line:6"
	maxDuration      = time.Hour
	maxFloodRate     = unit.Gbit
	maxCalls         = 200
	firstCallPort    = 5004
)

// A demoScenario is a layout and a load, to be tried under each way of forwarding.
type demoScenario struct {
	topology lab.Topology
	// medium is the script of an external medium, or empty for the built-in one.
	medium             string
	duration, maxDelay time.Duration
	// unmarked leaves calls best effort on plain Wi-Fi too.
	unmarked bool
	// unreserved leaves calls best effort on meshd.
	unreserved bool
	// carryAway takes a relay of the first call out of range during the run.
	carryAway bool
	access    config.Access
	// atOnce asks for all calls at the same instant, not one after another.
	atOnce                   bool
	calls, downloads, floods []pair
	group                    groupScenario
}

// A pair is the two ends of a flow, by node number.
type pair struct {
	from, to int
	rate     unit.Rate // of a flood
}

func (p pair) reversed() pair { return pair{from: p.to, to: p.from, rate: p.rate} }

// scenarioFlags is a scenario as the command line gives it.
type scenarioFlags struct {
	topology, rate, medium, access  string
	duration, maxDelay              time.Duration
	unmarked, unreserved, carryAway bool
	copies                          int
	calls, downloads, floods        []string
	group                           groupFlags
}

func (f *scenarioFlags) register(set *pflag.FlagSet) {
	set.StringVar(&f.topology, "topology", headlineTopology, topologyHelp)
	set.StringVar(&f.rate, "rate", "", rateHelp)
	set.StringArrayVar(&f.calls, "call", nil, "a G.711 call both ways between nodes `A,B`; repeatable")
	set.IntVar(&f.copies, "calls", 1, "ask for `N` copies of each call at the same instant, alternately from its two ends")
	set.StringArrayVar(&f.downloads, "download", nil, "a TCP transfer from and to nodes `A,B`; repeatable")
	set.StringArrayVar(&f.floods, "flood", nil, "a UDP flood `A,B,RATE`, such as 1,5,10Mbit; repeatable")
	set.DurationVar(&f.duration, "duration", 10*time.Second, "how long the traffic runs, in each run")
	set.DurationVar(&f.maxDelay, "max-delay", 80*time.Millisecond, "one-way delay to ask of meshd for each call; 0 accepts any")
	set.BoolVar(&f.unmarked, "unmarked", false, "do not mark calls EF on plain Wi-Fi")
	set.BoolVar(&f.unreserved, "unreserved", false, "do not reserve calls on meshd")
	set.BoolVar(&f.carryAway, "carry-away", false, "take a relay of the first call out of range a third of the way through; implies --only meshd")
	f.group.register(set)
	registerAccess(set, &f.access)
	set.StringVar(&f.medium, "medium", "", "a `SCRIPT` that runs another radio medium in place of the built-in one")
}

func (f *scenarioFlags) parse() (demoScenario, error) {
	s := demoScenario{
		medium: f.medium, duration: f.duration, maxDelay: f.maxDelay, unmarked: f.unmarked,
		unreserved: f.unreserved, carryAway: f.carryAway,
	}
	var err error
	if s.access, err = parseAccess(f.access); err != nil {
		return s, err
	}
	if f.duration < time.Second || f.duration > maxDuration {
		return s, fmt.Errorf("--duration must be from 1s to 1h, not %s", f.duration)
	}
	if f.maxDelay < 0 {
		return s, errors.New("--max-delay cannot be negative")
	}
	if s.topology, err = parseTopology(f.topology, f.rate); err != nil {
		return s, err
	}
	if s.group, err = f.group.parse(s.topology, s.duration); err != nil {
		return s, err
	}
	if s, err = f.addTraffic(s); err != nil || !s.carryAway {
		return s, err
	}
	return s, s.checkWayRound()
}

func (f *scenarioFlags) addTraffic(s demoScenario) (_ demoScenario, err error) {
	calls, downloads := f.calls, f.downloads
	if len(calls)+len(downloads)+len(f.floods)+len(s.group.pairs) == 0 {
		if len(s.topology.Positions) < 6 {
			return s, errors.New("the default traffic needs six nodes: give --call, --download or --flood")
		}
		calls, downloads = []string{"1,5"}, []string{"1,5", "6,2"}
	}
	if s.calls, err = parsePairs("--call", "A,B", calls, s.topology); err != nil {
		return s, err
	}
	if s.calls, err = copyCalls(s.calls, f.copies); err != nil {
		return s, err
	}
	s.atOnce = f.copies > 1
	if s.downloads, err = parsePairs("--download", "A,B", downloads, s.topology); err != nil {
		return s, err
	}
	s.floods, err = parsePairs("--flood", "A,B,RATE", f.floods, s.topology)
	return s, err
}

// copyCalls repeats each call, every other copy from its far end.
func copyCalls(calls []pair, copies int) ([]pair, error) {
	switch {
	case copies < 1 || copies > maxCalls || copies*len(calls) > maxCalls:
		return nil, fmt.Errorf("--calls must be at least 1, and make at most %d calls in all", maxCalls)
	case copies > 1 && len(calls) == 0:
		return nil, errors.New("--calls has no call to copy: add one, such as --call 1,5")
	}
	var all []pair
	for _, call := range calls {
		for range copies {
			all = append(all, call)
			call = call.reversed()
		}
	}
	return all, nil
}

func parsePairs(flag, form string, texts []string, t lab.Topology) ([]pair, error) {
	pairs := make([]pair, len(texts))
	for i, text := range texts {
		if strings.Count(text, ",") != strings.Count(form, ",") {
			return nil, fmt.Errorf("%s %q: write it as %s", flag, text, form)
		}
		var err error
		if pairs[i], err = parsePair(strings.Split(text, ","), t); err != nil {
			return nil, fmt.Errorf("%s %q: %w", flag, text, err)
		}
	}
	return pairs, nil
}

func parsePair(fields []string, t lab.Topology) (p pair, err error) {
	if p.from, err = parseNode(fields[0], len(t.Positions)); err != nil {
		return p, err
	}
	if p.to, err = parseNode(fields[1], len(t.Positions)); err != nil {
		return p, err
	}
	if p.from == p.to {
		return p, errors.New("the two nodes must differ")
	}
	if !t.Connects(p.from, p.to) {
		return p, fmt.Errorf("no chain of nodes in range leads from n%d to n%d", p.from, p.to)
	}
	if len(fields) > 2 {
		if p.rate, err = unit.ParseRate(fields[2]); err == nil && p.rate > maxFloodRate {
			err = fmt.Errorf("a flood is at most %s", maxFloodRate)
		}
	}
	return p, err
}

// callPort returns the UDP port of a scenario's i'th call. RTP takes even ones.
func callPort(i int) uint16 { return uint16(firstCallPort + 2*i) }
