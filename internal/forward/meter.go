package forward

import (
	"math"
	"time"

	"github.com/meshd/meshd/pkg/unit"
)

// Delays counts packets by their delay, in steps of about 4%.
type Delays [256]uint32

const (
	finestDelay    = 100 * time.Microsecond
	stepsPerDouble = 16
)

func (h *Delays) add(d time.Duration) {
	step := math.Ceil(stepsPerDouble * math.Log2(float64(max(d, finestDelay))/float64(finestDelay)))
	h[min(int(step), len(h)-1)]++
}

// Within returns a delay that a share of the packets kept to.
func (h *Delays) Within(share float64) time.Duration {
	var total, seen float64
	for _, n := range h {
		total += float64(n)
	}
	for step, n := range h {
		if seen += float64(n); n > 0 && seen >= share*total {
			return time.Duration(float64(finestDelay) * math.Exp2(float64(step)/stepsPerDouble))
		}
	}
	return 0
}

// Metered is how a flow's packets have reached its exit since it was reserved.
type Metered struct {
	Key           FlowKey
	Arrived, Lost uint64
	Delays        Delays
}

// meterInterval is the time between the Metered events of a flow with traffic.
const meterInterval = 500 * time.Millisecond

type meter struct {
	Metered
	serial  uint32
	next    uint16 // the number of the packet that is expected
	changed bool
}

// meters measures the flows that leave the mesh here.
type meters struct {
	byKey map[FlowKey]*meter
	due   unit.Instant // zero while nothing has changed
}

func (ms *meters) update(exits []Exit) {
	old := ms.byKey
	ms.byKey = make(map[FlowKey]*meter, len(exits))
	for _, e := range exits {
		if ms.byKey[e.Key] = old[e.Key]; old[e.Key] == nil || old[e.Key].serial != e.Serial {
			ms.byKey[e.Key] = &meter{Metered: Metered{Key: e.Key}, serial: e.Serial}
		}
	}
}

func (ms *meters) arrived(now unit.Instant, key FlowKey, number uint16, delay time.Duration) {
	m := ms.byKey[key]
	if m == nil {
		return
	}
	switch gap := int16(number - m.next); {
	case m.Arrived == 0:
		m.next = number + 1
	case gap >= 0:
		m.Lost, m.next = m.Lost+uint64(gap), number+1
	case m.Lost > 0: // it was overtaken, not lost
		m.Lost--
	}
	m.Arrived++
	m.Delays.add(delay)
	if m.changed = true; ms.due == 0 {
		ms.due = now.Add(meterInterval)
	}
}

func (f *Forwarder) reportMeters(now unit.Instant) unit.Instant {
	ms := &f.meters
	switch {
	case ms.due == 0:
		return unit.Never
	case now < ms.due:
		return ms.due
	}
	for _, e := range f.snap.Exits {
		if m := ms.byKey[e.Key]; m.changed {
			m.changed = false
			f.notify(new(m.Metered))
		}
	}
	ms.due = 0
	return unit.Never
}
