package reserve

import (
	"encoding/binary"
	"fmt"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/wire"
)

const (
	// The promise: the share of packets that keep to the delay bound, and the
	// most that are lost.
	promisedShare = 0.99
	promisedLoss  = 0.005
	// enoughPackets is the fewest that the promise is judged on.
	enoughPackets = 400
	// A measured delay is rounded up by as much as this.
	delayStep = 1.05
)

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
	id, d := flowID{m.Key.Source, m.Key.Number}, outbound
	if m.Key.Reverse {
		d = inbound
	}
	for _, l := range a.legs {
		if _, isEnd := l.farEnd(); isEnd && l.flow() == id {
			l.measured[d] = measure{m.Arrived + m.Lost, m.Lost, m.Delays.Within(promisedShare)}
		}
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

// breach says how a flow's figures fall short of its promise, if they do. Slots
// cannot keep other networks or fading away, so this is how those show.
func (a *Agent) breach(l *leg) string {
	for _, m := range a.describeMeasures(l) {
		if m.Packets >= enoughPackets && (m.Loss > promisedLoss || m.DelayP99MS > delayStep*milliseconds(l.bound)) {
			return fmt.Sprintf("the promise is not being kept from %s to %s: %.1f%% are lost, and 99%% take up to %.1f ms", m.From, m.To, 100*m.Loss, m.DelayP99MS)
		}
	}
	return ""
}

// watchPromise has the source log each breach as it begins.
func (a *Agent) watchPromise(r *request, l *leg) {
	breach := a.breach(l)
	if breach != "" && !r.breached {
		a.log.Warn("flow falls short; look for interference or a weak link on its path", "flow", a.label(r), "reason", breach)
	}
	r.breached = breach != ""
}
