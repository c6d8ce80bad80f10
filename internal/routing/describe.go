package routing

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

// Find returns the reachable node with a name as [Router.Name] gives it, or
// with that ID or address.
func (r *Router) Find(name string) (nodestate.ID, error) {
	addr, _ := netip.ParseAddr(name)
	if id, ok := r.View().owners.hosts[addr]; ok {
		return id, nil
	}
	for _, s := range r.states {
		if r.Name(s.ID) == name || s.ID.String() == name {
			return s.ID, nil
		}
	}
	return 0, fmt.Errorf("no reachable node is called %q; meshctl nodes lists them", name)
}

// Node reports the whole state of the node that [Router.Find] finds.
func (r *Router) Node(now unit.Instant, name string) (api.NodeState, error) {
	id, err := r.Find(name)
	if err != nil {
		return api.NodeState{}, err
	}
	s, age := r.table.State(id), r.table.Age(now, id)
	n := api.NodeState{Name: r.Name(id), ID: id.String(), AgeMS: age.Milliseconds(), Links: []api.LinkState{},
		Addresses: append([]netip.Prefix{}, s.Addresses...), Announce: append([]netip.Prefix{}, s.Announce...)}
	n.Hops, _ = r.table.Hops(id)
	for _, l := range s.Links {
		n.Links = append(n.Links, api.LinkState{Peer: r.Name(l.Peer), Kind: l.Kind.String(), Rate: l.Rate, Delivery: l.Delivery,
			Outlook: l.Outlook.String(), Inferred: l.Inferred, SignalDBM: l.Signal, SignalInferred: l.SignalInferred,
			Retries: l.Retries, DelayUS: l.Delay.Microseconds(), CostUS: l.Cost.Microseconds()})
	}
	for _, unheard := range s.Unheard {
		n.Unheard = append(n.Unheard, r.Name(unheard))
	}
	for _, mix := range s.Metrics {
		n.Metrics = append(n.Metrics, describeMix(mix))
	}
	describeReadings(&n, &s.Readings)
	describeSite(&n, &s.Readings, age)
	return n, nil
}

func describeReadings(n *api.NodeState, s *nodestate.Readings) {
	n.ReceiveFraction, n.QueuePackets, n.CostUS, n.FrameSlots = s.ReceiveFraction, s.Queue, s.Cost.Microseconds(), len(s.Reserved)
	if s.Battery != nil {
		n.Battery = new(*s.Battery)
	}
	if s.Trust != nil {
		n.Trust = new(*s.Trust)
	}
	for slot, reserved := range s.Reserved {
		if reserved {
			n.ReservedSlots = append(n.ReservedSlots, slot)
		}
	}
	if d := s.Doze; d.Period > 0 {
		n.Doze = &api.Doze{PeriodUS: d.Period.Microseconds(), AwakeUS: d.Awake.Microseconds(), OffsetUS: d.Offset.Microseconds()}
	}
}

func describeSite(n *api.NodeState, s *nodestate.Readings, age time.Duration) {
	if p := s.Propagation; p != nil {
		n.Propagation = &api.Propagation{TxPowerDBM: p.TxPower, SensitivityDBM: p.Sensitivity,
			FirstMetreDB: p.FirstMetre, Exponents: slices.Clone(p.Exponents)}
	}
	if s.Fix == nil {
		return
	}
	fix := s.Fix.After(age)
	n.Velocity = &api.Velocity{East: fix.Velocity.East, North: fix.Velocity.North}
	if p := fix.Position; p.Geographic {
		n.Position = &api.Position{Lon: &p.X, Lat: &p.Y}
	} else {
		n.Position = &api.Position{X: &p.X, Y: &p.Y}
	}
}
