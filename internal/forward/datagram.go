package forward

import (
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/qosroute"
	"github.com/meshd/meshd/pkg/unit"
)

// A Datagram is a message between control planes that is routed and queued like
// an IP packet. As an Order it is sent. As an Event it has arrived, or has run
// out of hops at this node.
type Datagram struct {
	To       nodestate.ID
	Metric   qosroute.MetricID
	HopLimit uint8
	// Body must be longer than four bytes.
	Body []byte
}

func (d Datagram) apply(now unit.Instant, f *Forwarder) {
	p := f.wrap(d.Body, 0)
	e := envelope(p.Data)
	e.address(recordDatagram, d.To, class{d.Metric, config.Normal})
	e.setHopLimit(d.HopLimit)
	f.route(now, p, nil)
}
