package paper

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/internal/reserve"
	"github.com/meshd/meshd/internal/sim"
	"github.com/meshd/meshd/pkg/unit"
)

// A contest is some flows that are asked for at one instant.
type contest struct {
	name   string
	layout []radio.Position
	// flows holds the index of each source and destination.
	flows [][2]int
	rate  unit.Rate
	// stalled has the first flow's setup never confirmed, and the others asked for once it holds slots.
	stalled bool
	// tableLag delays the slot tables, as load does.
	tableLag time.Duration
}

// A contestOutcome is what came of one run.
type contestOutcome struct {
	// conflict is set if the senders of links that disturb each other ever had one slot
	// reserved, or an admitted flow broke for that reason.
	conflict bool
	admitted int
	// broken counts the admitted flows that then stopped being reserved.
	broken int
	// answered is when the last answer came.
	answered time.Duration
}

const (
	contestPacketSize = 500
	// clashReason gives away a slot that a relay reserved twice. It takes one back too soon for an audit to see.
	clashReason = "has slots that another link nearby has reserved"
	// auditPeriod is less than a message and its answer take over one hop.
	auditPeriod = 500 * time.Microsecond
	// aftermath is how long the tables are watched after the last answer.
	aftermath = 500 * time.Millisecond
	// contestLimit is well beyond the time that a mesh may take to form, or meshd to answer.
	contestLimit = 30 * time.Second
)

// A contestRun is a contest in progress.
type contestRun struct {
	contest
	*sim.World
	// stirred is set when a reservation message or a slot table reaches a node.
	stirred bool
}

func (c contest) run(ctx context.Context, omit reserve.Omissions, seed uint64) (contestOutcome, error) {
	r := &contestRun{contest: c, World: sim.New(sim.Options{Seed: seed})}
	r.AddRadios(c.layout...)
	if r.Start(); !r.Until(contestLimit, r.Formed) {
		return contestOutcome{}, errors.New("the mesh did not form")
	}
	for _, h := range r.Hosts {
		h.Node.Omit(omit)
		h.Meddle = r.overhear
	}
	flows := c.flows
	if c.stalled {
		if err := r.stall(flows[0]); err != nil {
			return contestOutcome{}, err
		}
		flows = flows[1:]
	}
	answers := make([]*api.Flow, len(flows))
	for i, f := range flows {
		var err error
		if answers[i], err = r.ask(f, i+1); err != nil {
			return contestOutcome{}, err
		}
	}
	return r.watch(ctx, flows, answers)
}

func (r *contestRun) overhear(h forward.Heard) []time.Duration {
	var delay time.Duration
	switch h.Type {
	case forward.RecordTable:
		delay = r.tableLag
	case forward.RecordReservation:
	default:
		return []time.Duration{0}
	}
	r.After(delay, func() { r.stirred = true })
	return []time.Duration{delay}
}

func (r *contestRun) ask(f [2]int, number int) (*api.Flow, error) {
	return r.Hosts[f[0]].Reserve(api.FlowSpec{To: r.Hosts[f[1]].Addr(), Rate: r.rate, PacketSize: contestPacketSize, Port: uint16(5000 + number)})
}

// stall asks for a flow whose destination hears the probe and then no more, and
// gives the neighbours time to learn of its hold.
func (r *contestRun) stall(f [2]int) error {
	const spread = 100 * time.Millisecond
	probed := false
	r.Hosts[f[1]].Meddle = func(h forward.Heard) []time.Duration {
		if h.Type == forward.RecordReservation {
			if probed {
				return nil
			}
			probed = true
		}
		return r.overhear(h)
	}
	_, err := r.ask(f, 0)
	r.Until(contestLimit, func() bool { return probed })
	r.Run(spread)
	return err
}

// sendable lists the slots that senders have reserved. A receiver reserves first and
// lets go last, also for a setup that fails, but nothing is sent on its word alone.
func (r *contestRun) sendable() (uses []sim.SlotUse) {
	for _, h := range r.Hosts {
		uses = append(uses, slices.DeleteFunc(h.SlotUses(), func(u sim.SlotUse) bool {
			return u.State != api.SlotReserved || u.From != h.Config.Name
		})...)
	}
	return uses
}

func (r *contestRun) watch(ctx context.Context, flows [][2]int, answers []*api.Flow) (o contestOutcome, err error) {
	began, broken := r.Now(), make([]string, len(flows))
	for ; r.Now().Sub(began) < o.answered+aftermath && ctx.Err() == nil; r.Run(auditPeriod) {
		if slices.ContainsFunc(answers, func(f *api.Flow) bool { return f.State == "" }) {
			if o.answered = r.Now().Sub(began); o.answered > contestLimit {
				return o, fmt.Errorf("%s: a request had no answer after %v", r.name, contestLimit)
			}
		}
		if !r.stirred {
			continue
		}
		r.stirred = false
		o.conflict = o.conflict || r.Conflict(r.sendable()) != nil
		for i, answer := range answers {
			if answer.State == api.FlowReserved && broken[i] == "" {
				broken[i] = trouble(r.Hosts[flows[i][0]], answer.ID)
			}
		}
	}
	for i, answer := range answers {
		if answer.State == api.FlowReserved {
			o.admitted++
		}
		if broken[i] != "" {
			o.broken++
			o.conflict = o.conflict || strings.Contains(broken[i], clashReason)
		}
	}
	return o, ctx.Err()
}

// trouble returns why a flow is not reserved, or nothing if it is.
func trouble(source *sim.Host, id string) string {
	for _, f := range source.Node.Flows() {
		if f.ID == id && f.State != api.FlowReserved {
			return f.Reason
		}
	}
	return ""
}
