package forward

import (
	"time"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/ippacket"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/qosroute"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	// ICMP errors go at most once in errorGap, in bursts of errorBurst.
	errorGap   = 20 * time.Millisecond
	errorBurst = 10
	loopGap    = 50 * time.Millisecond
)

// complaints limits what the data path says of packets that it cannot deliver.
type complaints struct {
	errorDebt, loopAfter unit.Instant
	scratch              []byte
}

// unreachable sends an ICMP error to the source of an IP packet that has no route.
func (f *Forwarder) unreachable(now unit.Instant, packet []byte) {
	c := &f.complaints
	if c.errorDebt.Sub(now) >= errorBurst*errorGap {
		return
	}
	var ok bool
	if c.scratch, ok = ippacket.AppendUnreachable(c.scratch[:0], packet); !ok {
		return
	}
	c.errorDebt = max(c.errorDebt, now).Add(errorGap)
	h, _ := ippacket.Parse(c.scratch)
	to := f.snap.owner(h.Dst)
	if to == 0 {
		to = f.self // only a host behind this node can have sent it
	}
	p := f.wrap(c.scratch, 0)
	envelope(p.Data).address(recordPacket, to, class{priority: config.Normal})
	f.route(now, p, nil)
}

// Looped says that a packet went back to where it came from, or ran out of hops.
type Looped struct {
	To     nodestate.ID
	Metric qosroute.MetricID
}

func (f *Forwarder) looped(now unit.Instant, e envelope) { f.loopedTo(now, e.node(), e.class().metric) }

func (f *Forwarder) loopedTo(now unit.Instant, to nodestate.ID, metric qosroute.MetricID) {
	if c := &f.complaints; now >= c.loopAfter {
		c.loopAfter = now.Add(loopGap)
		f.notify(Looped{to, metric})
	}
}
