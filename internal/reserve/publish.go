package reserve

import (
	"fmt"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/slots"
)

// Sending returns the directions of flows that the data path is to send on.
func (a *Agent) Sending() []forward.Flow {
	var flows []forward.Flow
	for _, l := range a.legs {
		for _, s := range l.sides() {
			if l.state == reserved && s.sends() < directions(l.spec) {
				flows = append(flows, a.sending(l, s))
			}
		}
	}
	return flows
}

func (a *Agent) sending(l *leg, s side) forward.Flow {
	f := forward.Flow{
		Key:  forward.FlowKey{Source: l.id.source, Number: l.id.number, Reverse: !s.onward},
		Next: s.neighbor, Rate: l.spec.Rate, Slots: a.windowInUse(s, l.grants[s.sends()][s.hop].window),
	}
	first, last := 0, len(l.path)
	if !s.onward {
		first, last = last, first
	}
	if l.index == first {
		f.Entry = &forward.Entry{Spec: l.spec, Exit: l.path.node(last), Tolerance: l.tolerance}
	}
	return f
}

func (a *Agent) windowInUse(s side, w slots.Window) (used slots.Set) {
	for _, k := range a.booked {
		if k.port == s.neighbor.Port && k.Peer == s.peer() && k.Sending && k.Window == w && !k.Held {
			used = used.Union(k.Slots)
		}
	}
	return used
}

// Links returns the links that flows depend on.
func (a *Agent) Links() []nodestate.Neighbor {
	var links []nodestate.Neighbor
	for _, l := range a.legs {
		for _, s := range l.sides() {
			if !slices.Contains(links, s.neighbor) {
				links = append(links, s.neighbor)
			}
		}
	}
	return links
}

// Flows lists the flows that start, pass or end here.
func (a *Agent) Flows() []api.Flow {
	flows := []api.Flow{}
	for _, r := range a.requests {
		if r.state != "" {
			flows = append(flows, a.describe(r))
		}
	}
	for _, l := range a.legs {
		if l.index > 0 && l.state == reserved {
			flows = append(flows, api.Flow{
				ID: a.flowName(l.id), State: api.FlowReserved, Path: a.names(l.path),
				DelayBoundMS: milliseconds(l.bound), Spec: new(l.spec),
			})
		}
	}
	return flows
}

func (a *Agent) describe(r *request) api.Flow {
	f := api.Flow{ID: a.flowName(r.id), State: r.state, Reason: r.reason, Spec: new(r.spec)}
	if r.state == api.FlowReserved {
		f.Path, f.DelayBoundMS = a.names(r.path), milliseconds(r.bound)
	}
	return f
}

func (a *Agent) flowName(id flowID) string {
	return fmt.Sprintf("%s-%d", a.net.Name(id.source), id.number)
}

func (a *Agent) names(p Path) []string {
	names := make([]string, len(p)+1)
	for i := range names {
		names[i] = a.net.Name(p.node(i))
	}
	return names
}

func milliseconds(d time.Duration) float64 { return float64(d.Microseconds()) / 1000 }
