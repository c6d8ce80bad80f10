package multicast

import (
	"net/netip"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/ippacket"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	pollInterval = time.Minute
	pollLength   = 2 * ippacket.QueryResponse
	// A membership ends when the host has left it out of so many answers in a row.
	mostSilences = 2
)

// poll is the state of the queries, which make up for reports that were lost.
type poll struct {
	// Either the next poll is due, or one is open until it closes. The other is Never.
	due, closes unit.Instant
	// spoilt is set if reports were lost since the last poll opened.
	spoilt bool
	// wanted is set if a report since then has left a question open.
	wanted bool
	// answers4 and answers6 are set once the host has answered in that family.
	// Until then silence means nothing, since a firewall may be dropping the queries.
	answers4, answers6 bool
}

func (p *poll) heard(rec ippacket.GroupRecord) {
	switch rec.Kind {
	case ippacket.IsInclude, ippacket.IsExclude:
		if p.closes != unit.Never {
			p.answers4, p.answers6 = p.answers4 || rec.Group.Is4(), p.answers6 || rec.Group.Is6()
		}
	case ippacket.ToExclude, ippacket.AllowSources:
		// Only while the host has a group can it show that it answers.
		p.wanted = p.wanted || !p.answers(rec.Group)
	default:
	}
}

func (p *poll) answers(group netip.Addr) bool {
	return group.Is4() && p.answers4 || group.Is6() && p.answers6
}

func (p *poll) doubts(j joined) bool { return j.silences > 0 && p.answers(j.Group) }

// Missed says that reports have been dropped on their way here.
func (l *Local) Missed() { l.poll.spoilt = true }

func (l *Local) stepPoll(now unit.Instant) (queries [][]byte) {
	p := &l.poll
	if now >= p.closes {
		l.closePoll(now)
	}
	hasRoom := l.full && len(l.joined) < nodestate.MaxGroups
	if p.closes != unit.Never || now < p.due && !p.spoilt && !p.wanted && !hasRoom {
		return nil
	}
	p.due, p.closes, p.spoilt, p.wanted, l.full = unit.Never, now.Add(pollLength), false, false, false
	for i := range l.joined {
		l.joined[i].silences++
	}
	return [][]byte{ippacket.Query4(), ippacket.Query6()}
}

func (l *Local) closePoll(now unit.Instant) {
	p := &l.poll
	p.due, p.closes = now.Add(pollInterval), unit.Never
	for i := range l.joined {
		if j := &l.joined[i]; p.spoilt || !p.doubts(*j) {
			j.silences = 0
		}
	}
	l.joined = slices.DeleteFunc(l.joined, func(j joined) bool { return j.silences >= mostSilences })
	if slices.ContainsFunc(l.joined, p.doubts) {
		p.due = now
	}
}
