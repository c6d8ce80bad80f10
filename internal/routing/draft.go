package routing

import (
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/qosroute"
	"github.com/meshd/meshd/pkg/unit"
)

// The changes that are worth announcing.
const (
	// A link's airtime, by a factor: the larger, the sooner it is told.
	slightlyChanged = 1.12
	clearlyChanged  = 1.5
	muchChanged     = 3

	signalChange   = 4    // dB
	batteryChange  = 0.05 // of a full charge, or a quarter of what is left
	positionChange = 5    // metres from where others reckon the node to be
	velocityChange = 0.4  // metres a second, plus a tenth of the speed
	exponentChange = 0.2
)

// A draft is the next announcement. It starts as the last one and takes only
// the changes that are worth telling, so noise never rides out on other news.
type draft struct {
	state nodestate.State
	inUse metricSet
	// wait is that of the most pressing change.
	wait time.Duration
	// major is set if a table in use depends on a change; touched holds all that do.
	major   bool
	touched metricSet
}

func (r *Router) draft(now unit.Instant) *draft {
	d, want := &draft{state: r.own.told, inUse: r.inUse, wait: never}, &r.own.want
	d.takeSettings(want)
	d.takeLinks(want.Links)
	d.takeReadings(&want.Readings)
	d.takeFix(want.Fix, now.Sub(r.own.last))
	if r.own.amended&r.inUse != 0 {
		d.note(promptly, r.own.amended)
	}
	return d
}

// note records a change that the given metrics depend on.
func (d *draft) note(wait time.Duration, metrics metricSet) {
	d.wait, d.touched = min(d.wait, wait), d.touched|metrics
	d.major = d.major || metrics&d.inUse != 0
}

// noteIfUsed records a change that is of little interest unless one of the metrics is in use.
func (d *draft) noteIfUsed(wait time.Duration, metrics metricSet) {
	if metrics&d.inUse == 0 {
		wait = lazily
	}
	d.note(wait, metrics)
}

func (d *draft) takeSettings(want *nodestate.State) {
	s := &d.state
	for _, p := range s.Announce {
		if _, kept := slices.BinarySearchFunc(want.Announce, p, netip.Prefix.Compare); !kept {
			d.note(atOnce, everyMetric)
		}
	}
	if !slices.Equal(s.Groups, want.Groups) {
		s.Groups = want.Groups
		d.note(promptly, everyMetric)
	}
	if s.Name != want.Name || !slices.Equal(s.Addresses, want.Addresses) ||
		!slices.Equal(s.Announce, want.Announce) || !slices.Equal(s.Metrics, want.Metrics) {
		s.Name, s.Addresses, s.Announce, s.Metrics = want.Name, want.Addresses, want.Announce, want.Metrics
		d.note(promptly, everyMetric)
	}
}

func (d *draft) takeLinks(want []nodestate.Link) {
	links, kept := slices.Clone(want), 0
	for i, l := range want {
		if told := d.state.LinkTo(l.Neighbor()); told != nil {
			links[i] = d.takeLink(*told, l)
			kept++
		} else {
			d.note(promptly, everyMetric)
		}
	}
	if kept < len(d.state.Links) {
		d.note(atOnce, everyMetric)
	}
	d.state.Links = links
}

func (d *draft) takeLink(l, want nodestate.Link) nodestate.Link {
	if wait := qualityWait(&l, &want); wait != never {
		l.Kind, l.Rate, l.Delivery, l.Cost = want.Kind, want.Rate, want.Delivery, want.Cost
		d.note(wait, everyMetric)
	}
	switch {
	case l.Outlook == want.Outlook:
	case want.Outlook == nodestate.Breaking:
		d.note(promptly, everyMetric)
	case l.Outlook == nodestate.Breaking:
		d.note(calmly, everyMetric)
	default:
		d.noteIfUsed(calmly, setOf(qosroute.Stream, qosroute.LongDistance))
	}
	if l.Retries != want.Retries || l.SignalInferred != want.SignalInferred || abs(l.Signal-want.Signal) >= signalChange {
		l.Retries, l.Signal, l.SignalInferred = want.Retries, want.Signal, want.SignalInferred
		d.noteIfUsed(calmly, setOf(qosroute.Reliability))
	}
	if l.Delay != want.Delay {
		d.noteIfUsed(soon, setOf(qosroute.Delay))
	}
	l.Outlook, l.Delay = want.Outlook, want.Delay
	return l
}

func qualityWait(told, want *nodestate.Link) time.Duration {
	switch change := ratio(float64(ownAirtime(told)), float64(ownAirtime(want))); {
	case told.Kind != want.Kind || told.Cost != want.Cost || change >= muchChanged:
		return soon
	case change >= clearlyChanged:
		return calmly
	case change >= slightlyChanged:
		return lazily
	}
	return never
}

// ownAirtime is a link's airtime if the other end finds no fault with it.
func ownAirtime(l *nodestate.Link) time.Duration {
	return qosroute.LinkAirtime(l, &nodestate.Link{Rate: l.Rate, Delivery: 1})
}

func (d *draft) takeReadings(want *nodestate.Readings) {
	s := &d.state.Readings
	if s.Doze != want.Doze || s.Cost != want.Cost || differ(s.Inference, want.Inference, unequal) {
		s.Doze, s.Cost, s.Inference = want.Doze, want.Cost, want.Inference
		d.note(promptly, everyMetric)
	}
	if differ(s.Trust, want.Trust, unequal) {
		s.Trust = want.Trust
		d.note(promptly, setOf(qosroute.Trust))
	}
	if differ(s.Battery, want.Battery, chargesDiffer) || math.Abs(s.ReceiveFraction-want.ReceiveFraction) >= batteryChange {
		s.Battery, s.ReceiveFraction = want.Battery, want.ReceiveFraction
		d.noteIfUsed(calmly, setOf(qosroute.Energy))
	}
	if s.Queue != want.Queue {
		s.Queue = want.Queue
		d.noteIfUsed(soon, setOf(qosroute.Congestion))
	}
	if !slices.Equal(s.Reserved, want.Reserved) {
		s.Reserved = want.Reserved
		d.noteIfUsed(soon, setOf(qosroute.Stream))
	}
	if differ(s.Propagation, want.Propagation, mapsDiffer) {
		s.Propagation = want.Propagation
		d.note(calmly, 0)
	}
}

// takeFix compares the fix with where others, elapsed after the last
// announcement, reckon the node to be.
func (d *draft) takeFix(want *nodestate.Fix, elapsed time.Duration) {
	motion := setOf(qosroute.Stream, qosroute.LongDistance)
	if d.state.Fix == nil || want == nil {
		if d.state.Fix != want {
			d.state.Fix = want
			d.note(soon, motion)
		}
		return
	}
	fix := d.state.Fix.After(elapsed)
	turn := nodestate.Vector{East: want.Velocity.East - fix.Velocity.East, North: want.Velocity.North - fix.Velocity.North}
	if fix.Velocity != d.state.Fix.Velocity || turn.Len() >= velocityChange+fix.Velocity.Len()/10 {
		fix = *want
		d.note(soon, motion)
	}
	if miss, ok := fix.Position.To(want.Position); !ok || miss.Len() >= positionChange {
		fix.Position = want.Position
		d.note(soon, 0)
	}
	d.state.Fix = &fix
}

// differ compares two optional values.
func differ[T any](a, b *T, far func(a, b T) bool) bool {
	if a == nil || b == nil {
		return a != b
	}
	return far(*a, *b)
}

func unequal[T comparable](a, b T) bool { return a != b }

func chargesDiffer(a, b float64) bool { return math.Abs(a-b) > min(batteryChange, a/4) }

func mapsDiffer(a, b nodestate.Propagation) bool {
	return a.TxPower != b.TxPower || a.Sensitivity != b.Sensitivity || a.FirstMetre != b.FirstMetre ||
		!slices.EqualFunc(a.Exponents, b.Exponents, func(x, y float64) bool { return math.Abs(x-y) < exponentChange })
}

func ratio(a, b float64) float64 { return max(a, b) / min(a, b) }

func abs(n int) int { return max(n, -n) }
