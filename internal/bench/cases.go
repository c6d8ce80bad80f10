// Package bench measures meshd beside its peers, in one run on one host, and
// holds the medians against targets.
package bench

import (
	"context"
	"fmt"
	"slices"
	"strings"
)

// A Case is one experiment. It gives a value for each of its rows.
type Case struct {
	Name, Title string

	setting    *setting
	contenders []Contender
	rows       []rowSpec
	// measure returns the values in the order of the rows. It leaves out the
	// last ones if they mean nothing for the contender.
	measure func(context.Context, *trial) ([]float64, error)
}

type rowSpec struct {
	name, unit string
	// peer is whose median meshd's is divided by, if anyone's.
	peer   Contender
	target Target
}

// Cases returns every case. Those of one setting run in this order on one
// mesh, so the idle ones come first.
func Cases() []Case {
	var (
		withPlain  = []Contender{Meshd, Plain}
		withCubic  = []Contender{Meshd, Plain, PlainCubic}
		withBabeld = []Contender{Meshd, Babeld}
	)
	goodput := func(unit string, peer Contender, least float64) []rowSpec {
		return []rowSpec{{"goodput", unit, peer, ratioAtLeast(least)}}
	}
	loaded := func(peer Contender, downloads Target) []rowSpec {
		return []rowSpec{
			{"both downloads", "kb/s", peer, downloads},
			{"call lost", "%", "", Target{}},
			{"call's p99", "ms", "", Target{}},
			{"promise kept", yesOrNo, "", Target{Kind: Always}},
			{"stated bound, or 0 if refused", "ms", "", Target{}},
		}
	}
	return []Case{
		{"cold-start", "Cold start of the line of six", slowLine, withBabeld,
			[]rowSpec{{"first echo", "s", Babeld, Target{}}}, coldStart},
		{"idle-cpu", "An idle node on a radio", slowLine, withBabeld,
			[]rowSpec{{"CPU", "% of a core", "", atMost(1)}, {"resident", "MB", "", atMost(20)}}, idleCPU},
		{"idle-delay", "Idle delay over four radio hops", slowLine, withPlain,
			[]rowSpec{{"one way, median", "ms", Plain, ratioAtMost(2)}}, idleDelay},
		{"tcp-1hop", "TCP over one radio hop", slowLine, withCubic, goodput("kb/s", Plain, 0.9), radioTransfer(1)},
		{"tcp-4hop", "TCP over four radio hops", slowLine, withCubic, goodput("kb/s", Plain, 1.25), radioTransfer(4)},
		{"ping", "Unreserved ping beside two downloads", slowLine, withPlain,
			[]rowSpec{{"round trip, p99", "ms", Plain, ratioAtMost(0.5)}, {"unanswered", "%", "", Target{}}}, loadedPing},
		{"headline", "A 40 ms call beside two downloads", slowLine, []Contender{Meshd, Plain, PlainCubic, Babeld}, loaded(Plain, ratioAtLeast(1.5)), headline},
		{"headline-busy", "That call with every core loaded by others", slowLine, []Contender{Meshd}, loaded("", Target{}), busyHeadline},
		{"calls", "Four-hop G.711 calls", slowLine, withPlain,
			[]rowSpec{{"kept, no delay asked for", "calls", Plain, atLeast(8)}, {"kept, 80 ms asked for", "calls", Plain, Target{}}}, callsKept},
		{"tcp-1hop-54", "TCP over one hop at 54 Mb/s", fastLine, withPlain, goodput("kb/s", Plain, 0.9), radioTransfer(1)},
		{"tcp-4hop-54", "TCP over four hops at 54 Mb/s", fastLine, withPlain, goodput("kb/s", Plain, 0.9), radioTransfer(4)},
		{"headline-54", "The call and downloads at 54 Mb/s", fastLine, withPlain, loaded(Plain, ratioAtLeast(0.9)), headline},
		{"outage", "The relay in use vanishes", diamond, withBabeld, []rowSpec{{"longest gap", "s", Babeld, Target{}}}, outage},
		{"memory", "Resident memory on a wire", wiredPair, []Contender{Meshd, WireGuard},
			[]rowSpec{{"idle", "MB", "", atMost(20)}, {"peak at full speed", "MB", "", atMost(50)}}, memory},
		{"veth-1hop", "TCP over one veth hop", wiredPair, []Contender{Meshd, WireGuard, Kernel}, goodput("Mb/s", WireGuard, 1.25), wireTransfer},
		{"veth-2hop", "TCP over two veth hops", wiredLine, []Contender{Meshd, Yggdrasil, Kernel}, goodput("Mb/s", Yggdrasil, 1.25), wireTransfer},
		{"junk-wire", "Junk frames at a call's relay, on wires", junkWired, []Contender{Meshd}, junkRows, junk},
		{"junk-radio", "Junk frames on the cable of a call's radio relay", junkRadio, []Contender{Meshd}, junkRows, junk},
		{"control", "Idle wired grid of 100 daemons", wiredGrid, withBabeld,
			[]rowSpec{{"sent by a node", "kb/s", Babeld, ratioAtMost(3)}, {"resident", "MB", "", Target{}}}, controlTraffic},
		{"recompute", "Routes of 1,000 nodes", inProcess, []Contender{Meshd},
			[]rowSpec{{"default table", "ms", "", atMost(10)}, {"every base metric's table", "ms", "", atMost(10)}}, recompute},
	}
}

// Select returns the named cases in the order of Cases, or all if there is no name.
func Select(names []string) ([]Case, error) {
	cases := Cases()
	var known []string
	for _, c := range cases {
		known = append(known, c.Name)
	}
	for _, name := range names {
		if !slices.Contains(known, name) {
			return nil, fmt.Errorf("there is no case %q: the cases are %s", name, strings.Join(known, ", "))
		}
	}
	return slices.DeleteFunc(cases, func(c Case) bool { return len(names) > 0 && !slices.Contains(names, c.Name) }), nil
}
