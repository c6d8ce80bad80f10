package multicast

import (
	"net/netip"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/ippacket"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

// Every change is flooded, so after a burst of them only one in changeGap is told.
const (
	changeGap   = time.Second
	changeBurst = 4
)

// Local is what the host has joined on the TUN device. The host is the only one
// on that link, so a leave counts at once. Call Step after any other method
// that takes the time, and again when Step asks.
type Local struct {
	joined []joined // sorted
	told   []nodestate.Membership
	// debt runs ahead of the clock as changes are told.
	debt unit.Instant
	// full is set once a join has been refused, until there is room again.
	full bool
	poll poll
}

type joined struct {
	nodestate.Membership
	// silences counts the queries since the host last named it.
	silences int
}

// NewLocal returns a Local for a new device, on which nothing has been joined.
func NewLocal(now unit.Instant) *Local {
	return &Local{debt: now, poll: poll{due: now.Add(pollInterval), closes: unit.Never}}
}

// Groups returns, sorted, the memberships that Step last gave out.
func (l *Local) Groups() []nodestate.Membership { return l.told }

// Report takes a packet of IGMP or MLD from the host, and returns how many
// joins in it were refused for lack of room.
func (l *Local) Report(packet []byte) (refused int, err error) {
	records, err := ippacket.ParseReport(packet)
	for _, rec := range records {
		if mayJoin(rec.Group) {
			l.poll.heard(rec)
			refused += l.apply(rec)
		}
	}
	l.full = l.full || refused > 0
	return refused, err
}

func mayJoin(group netip.Addr) bool {
	return nodestate.Membership{Group: group}.Valid() && !group.IsInterfaceLocalMulticast() &&
		group != ippacket.AllHosts4 && group != ippacket.AllHosts6
}

// apply treats a group whose filter excludes sources as one for any source: the
// kernel drops what is excluded.
func (l *Local) apply(rec ippacket.GroupRecord) (refused int) {
	anySource := nodestate.Membership{Group: rec.Group}
	if _, ok := l.find(anySource); ok && (rec.Kind == ippacket.AllowSources || rec.Kind == ippacket.BlockSources) {
		// Either the excluded sources have changed, or the last socket for any source has
		// closed: Linux drops the report of that if a source is joined or left right after.
		l.poll.wanted = true
		return 0
	}
	switch rec.Kind {
	case ippacket.IsExclude, ippacket.ToExclude:
		l.remove(rec.Group, netip.Addr.IsValid)
		return l.add(anySource)
	case ippacket.ToInclude:
		l.remove(rec.Group, func(s netip.Addr) bool { return !slices.Contains(rec.Sources, s) })
	case ippacket.IsInclude: // a long list comes in several records
		l.remove(rec.Group, func(s netip.Addr) bool { return !s.IsValid() })
	case ippacket.AllowSources:
	case ippacket.BlockSources:
		l.remove(rec.Group, func(s netip.Addr) bool { return slices.Contains(rec.Sources, s) })
		return 0
	default:
		return 0
	}
	for _, source := range rec.Sources {
		refused += l.add(nodestate.Membership{Group: rec.Group, Source: source})
	}
	return refused
}

func (l *Local) find(m nodestate.Membership) (int, bool) {
	return slices.BinarySearchFunc(l.joined, m, joined.Compare)
}

func (l *Local) add(m nodestate.Membership) (refused int) {
	switch i, ok := l.find(m); {
	case ok:
		l.joined[i].silences = 0
	case !m.Valid():
	case len(l.joined) >= nodestate.MaxGroups:
		return 1
	default:
		l.joined = slices.Insert(l.joined, i, joined{Membership: m})
	}
	return 0
}

func (l *Local) remove(group netip.Addr, source func(netip.Addr) bool) {
	l.joined = slices.DeleteFunc(l.joined, func(j joined) bool { return j.Group == group && source(j.Source) })
}

// Output is what a Step asks for.
type Output struct {
	// Changed is set if Groups has.
	Changed bool
	// Queries are IP packets for the host.
	Queries [][]byte
	Next    unit.Instant
}

// Step does what is due.
func (l *Local) Step(now unit.Instant) Output {
	out := Output{Queries: l.stepPoll(now)}
	out.Next = min(l.poll.due, l.poll.closes)
	if slices.EqualFunc(l.joined, l.told, func(j joined, m nodestate.Membership) bool { return j.Membership == m }) {
		return out
	}
	if due := l.debt.Add(-(changeBurst - 1) * changeGap); now < due {
		out.Next = min(out.Next, due)
		return out
	}
	l.debt, l.told, out.Changed = max(l.debt, now).Add(changeGap), nil, true
	for _, j := range l.joined {
		l.told = append(l.told, j.Membership)
	}
	return out
}
