package routing

import (
	"net/netip"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/qosroute"
	"github.com/meshd/meshd/pkg/unit"
)

// A change waits until this long after the previous announcement. Hysteresis
// is applied here and nowhere else: every node, this one included, routes by
// what was announced, so all agree and no loop can last.
const (
	atOnce   = time.Duration(0)
	promptly = 50 * time.Millisecond
	soon     = 500 * time.Millisecond
	calmly   = 5 * time.Second
	never    = time.Duration(1<<63 - 1)
)

// A link's airtime must change by the factor worthTelling to be announced,
// and by muchChanged to be announced soon.
const (
	worthTelling = 1.5
	muchChanged  = 3
)

// unknownRate stands in for the rate of a link that has none.
const unknownRate = unit.Mbit

// announcer holds what the node would say of itself, and when it will.
type announcer struct {
	want      nodestate.State
	last, due unit.Instant
}

// SetLinks takes all of this node's working two-way links. A lost link is
// announced at once, a new one promptly, and a change in quality only if it
// is large and lasts.
func (r *Router) SetLinks(now unit.Instant, links []nodestate.Link) {
	want := r.own.want.Links[:0]
	for _, l := range links {
		if l.Peer != 0 && l.Peer != r.id {
			want = append(want, clampLink(l))
		}
	}
	slices.SortStableFunc(want, func(a, b nodestate.Link) int { return a.Neighbor().Compare(b.Neighbor()) })
	r.own.want.Links = slices.CompactFunc(want, func(a, b nodestate.Link) bool { return a.Neighbor() == b.Neighbor() })
	r.review(now)
}

// clampLink brings measurements into range, so that a bad one cannot cost the link.
func clampLink(l nodestate.Link) nodestate.Link {
	if l.Rate <= 0 {
		l.Rate = unknownRate
	}
	l.Rate = min(max(l.Rate, unit.Kbit), nodestate.MaxRate)
	l.Delivery = clamp(l.Delivery, 1.0/255, 1)
	return l
}

// clamp turns NaN into low.
func clamp(v, low, high float64) float64 {
	if v >= low {
		return min(v, high)
	}
	return low
}

// review sets the time of the next announcement from how the wanted state
// differs from the announced one. A change that is undone in time is never told.
func (r *Router) review(now unit.Instant) {
	wait := linksWait(r.table.State(r.id), &r.own.want)
	if wait == never {
		r.own.due = unit.Never
		return
	}
	// A quarter of the wait runs from the change, so that it has to last.
	r.own.due = min(r.own.due, max(r.own.last.Add(wait), now.Add(wait/4)))
	if wait == atOnce {
		r.announce(now)
		r.compute(now)
	}
}

func linksWait(told, want *nodestate.State) time.Duration {
	wait, kept := never, 0
	for i := range want.Links {
		l := &want.Links[i]
		old := told.LinkTo(l.Neighbor())
		if old == nil {
			wait = min(wait, promptly)
			continue
		}
		kept++
		wait = min(wait, linkWait(old, l))
	}
	if kept < len(told.Links) {
		return atOnce
	}
	return wait
}

func linkWait(told, want *nodestate.Link) time.Duration {
	change := ratio(float64(ownAirtime(told)), float64(ownAirtime(want)))
	switch {
	case told.Kind != want.Kind || change >= muchChanged:
		return soon
	case change >= worthTelling:
		return calmly
	}
	return never
}

// ownAirtime is a link's airtime if the other end finds no fault with it.
func ownAirtime(l *nodestate.Link) time.Duration {
	return qosroute.LinkAirtime(l, &nodestate.Link{Rate: l.Rate, Delivery: 1})
}

func ratio(a, b float64) float64 { return max(a, b) / min(a, b) }

func (r *Router) announce(now unit.Instant) {
	r.own.last, r.own.due = now, unit.Never
	state, told := r.own.want, r.table.State(r.id)
	state.Links = slices.Clone(state.Links)
	for i := range state.Links {
		// Noise in one link must not ride out on the news of another.
		if l := &state.Links[i]; told.LinkTo(l.Neighbor()) != nil && linkWait(told.LinkTo(l.Neighbor()), l) == never {
			*l = *told.LinkTo(l.Neighbor())
		}
	}
	if err := r.diffuser.Announce(now, state); err != nil {
		r.log.Error("cannot announce this node's state", "error", err)
	}
}

func (r *Router) initialState(o Options) nodestate.State {
	s := nodestate.State{ID: o.ID, Name: printable(o.Name)}
	for _, p := range o.Addresses {
		if r.allowed(nodestate.State{Addresses: []netip.Prefix{p}}) {
			s.Addresses = append(s.Addresses, p)
		}
	}
	for _, p := range o.Announce {
		if r.allowed(nodestate.State{Announce: []netip.Prefix{p.Masked()}}) {
			s.Announce = append(s.Announce, p.Masked())
		}
	}
	return s
}

// allowed reports whether other nodes would accept part of a state, and warns if not.
func (r *Router) allowed(part nodestate.State) bool {
	part.ID = r.id
	err := part.Validate()
	if err != nil {
		r.log.Warn("a setting is not announced", "error", err)
	}
	return err == nil
}

func printable(name string) string {
	name = strings.Map(func(c rune) rune {
		if unicode.IsPrint(c) {
			return c
		}
		return '?'
	}, name)
	return strings.ToValidUTF8(name[:min(len(name), nodestate.MaxName)], "")
}
