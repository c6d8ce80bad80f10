package forward

import (
	"time"

	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/unit"
)

// An Event goes to the control plane: a Heard, Stamped, Report, Datagram, Looped,
// Matched or *Metered.
type Event interface{ event() }

// Heard is a control record from a verified neighbour.
type Heard struct {
	From Neighbor
	At   unit.Instant
	Type linklayer.RecordType
	Body []byte
	// Broadcast is set if it came in a broadcast frame.
	Broadcast bool
}

// Stamped is the stamp of a broadcast frame from a verified neighbour. It
// comes before the frame's other records.
type Stamped struct {
	From Neighbor
	Addr linklayer.Addr
	// At is when the frame arrived, less the airtime of its bytes.
	At unit.Instant
	Stamp
}

// A Report describes the links that were active since the last one.
type Report []Activity

// Activity is what one link did since the last Report.
type Activity struct {
	Neighbor Neighbor
	// Heard is when a frame last came from the neighbour.
	Heard unit.Instant
	// Sent is set if packets were sent to it.
	Sent bool
	// Offered is the bytes of best effort that were queued for it, less those that
	// packing has saved. Backlog is the bytes that wait now.
	Offered, Backlog int
	// Waiting is the number of packets in Backlog, and Wait how long the last
	// one sent had waited.
	Waiting int
	Wait    time.Duration
	// Starved is set if free slots did not carry that traffic promptly.
	Starved bool
}

func (Heard) event()    {}
func (Stamped) event()  {}
func (Report) event()   {}
func (Datagram) event() {}
func (Looped) event()   {}
func (Matched) event()  {}
func (*Metered) event() {}

// urgentReport is the least time between reports when a link needs a first lease.
const urgentReport = 5 * time.Millisecond

// reporter decides when a Report is due: once a frame while there is activity.
type reporter struct {
	last           unit.Instant
	active, urgent bool
}

func (f *Forwarder) report(now unit.Instant) unit.Instant {
	r := &f.reports
	if !r.active {
		return unit.Never
	}
	due := r.last.Add(f.snap.Timing.Frame())
	if r.urgent {
		due = r.last.Add(urgentReport)
	}
	if now < due {
		return due
	}
	*r = reporter{last: now}
	var report Report
	for _, p := range f.ports {
		for _, q := range p.peers {
			a := q.activity
			q.activity = Activity{}
			a.Waiting, _ = q.bulk.size()
			if a.Backlog = q.backlog(); a != (Activity{}) {
				a.Neighbor = q.id
				report = append(report, a)
				r.active = true // one more report, so that the last backlog is seen gone
			}
		}
	}
	if !r.active {
		return unit.Never
	}
	f.notify(report)
	return now.Add(f.snap.Timing.Frame())
}
