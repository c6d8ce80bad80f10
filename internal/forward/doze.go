package forward

import (
	"time"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

// drowsy is the end of a waking time, in which no frame is begun.
const drowsy = 4 * time.Millisecond

// awake returns the first moment from at when this node and a neighbour are
// both awake. Schedules that never meet yield to the neighbour's.
func (f *Forwarder) awake(at unit.Instant, peer nodestate.Doze) unit.Instant {
	const tries = 8
	own := f.snap.Doze
	if own.Period == 0 && peer.Period == 0 {
		return at
	}
	for t, i := at, 0; i < tries; i++ {
		if t = f.waking(t, peer); f.waking(t, own) == t {
			return t
		}
		t = f.waking(t, own)
	}
	return f.waking(at, peer)
}

func (f *Forwarder) waking(at unit.Instant, d nodestate.Doze) unit.Instant {
	if d.Period == 0 {
		return at
	}
	d.Awake -= min(drowsy, d.Awake/2)
	now := f.snap.Clock.Read(at)
	if wait := d.Wait(time.Duration(now)); wait > 0 {
		return f.snap.Clock.When(now.Add(wait))
	}
	return at
}

// recheck returns a turn that only has the port looked at again. It must lie in
// the future.
func recheck(at unit.Instant) turn { return turn{start: at, end: at, last: at} }

// doze returns the schedule of a turn's receiver.
func (t turn) doze() nodestate.Doze {
	if t.peer == nil {
		return nodestate.Doze{}
	}
	return t.peer.Doze
}
