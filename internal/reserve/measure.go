package reserve

import (
	"encoding/binary"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/wire"
)

// promisedShare is the share of packets that must keep to the delay bound.
const promisedShare = 0.99

// A measure is how one direction of a flow has fared.
type measure struct {
	packets, lost uint64
	delay         time.Duration
}

func (m measure) append(b []byte) []byte {
	return appendDuration(binary.AppendUvarint(binary.AppendUvarint(b, m.packets), m.lost), m.delay)
}

func readMeasure(r *wire.Reader) measure {
	m := measure{r.Uvarint(), r.Uvarint(), readDuration(r)}
	if m.lost > m.packets {
		r.Fail()
	}
	return m
}

// Metered takes the data path's figures of a flow that leaves the mesh here.
func (a *Agent) Metered(m *forward.Metered) {
	l, d := a.leg(flowID{m.Key.Source, m.Key.Number}), outbound
	if m.Key.Reverse {
		d = inbound
	}
	if l != nil {
		l.measured[d] = measure{m.Arrived + m.Lost, m.Lost, m.Delays.Within(promisedShare)}
	}
}

func (a *Agent) describeMeasures(l *leg) []api.Measured {
	var all []api.Measured
	from, to := a.net.Name(l.path.node(0)), a.net.Name(l.path.node(len(l.path)))
	for _, m := range l.measured {
		if m.packets > 0 {
			all = append(all, api.Measured{
				From: from, To: to, Packets: m.packets, Loss: float64(m.lost) / float64(m.packets), DelayP99MS: milliseconds(m.delay),
			})
		}
		from, to = to, from
	}
	return all
}
