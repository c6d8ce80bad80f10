package paper

import (
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/meshd/meshd/internal/chart"
	"github.com/meshd/meshd/internal/scr"
	"github.com/meshd/meshd/internal/sim"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

// At 1 Mb/s, Stine and de Veciana's channel has so many slots a second for a packet of 512 bytes.
const (
	stineSlots  = 163
	stineSlot   = time.Second / stineSlots
	stinePacket = 512
)

// priorityNames is in the order of the priorities, from scr.Low.
var priorityNames = [...]string{"low", "normal", "high", "highest"}

const (
	priorities      = len(priorityNames)
	lowestPriority  = 0
	highestPriority = priorities - 1
)

// stinePlan is the design of their appendix: nine phases for 50 contenders.
func stinePlan() (scr.Plan, error) {
	plan, err := scr.NewPlan(9, 50, false)
	plan.BriefEcho = true
	return plan, err
}

// A poissonLoad has every station send to all others alike, at all priorities alike.
type poissonLoad struct {
	stations int
	// rate is in packets a second, of all stations together.
	rate float64
	// The figures are of the span after the warm-up.
	warmUp, span time.Duration
}

// carried is what came of one or more runs of a load.
type carried struct {
	rounds, survivors, exchanges, hops, dropped float64
	// These are by priority. The delays are summed over the delivered packets, in milliseconds.
	offered, delivered, delay [priorities]float64
}

func (l poissonLoad) run(ctx context.Context, net *sim.ArenaNet, random *rand.Rand) (carried, error) {
	var c carried
	var now unit.Instant
	gap := func() time.Duration { return time.Duration(random.ExpFloat64() / l.rate * float64(time.Second)) }
	arrival := now.Add(gap())
	for _, length := range []time.Duration{l.warmUp, l.span} {
		c = carried{}
		for end := now.Add(length); now < end && ctx.Err() == nil; {
			for ; arrival <= now; arrival = arrival.Add(gap()) {
				from, priority := random.IntN(l.stations), random.IntN(priorities)
				to := (from + 1 + random.IntN(l.stations-1)) % l.stations
				net.Send(nodestate.ID(from+1), sim.ArenaPacket{To: nodestate.ID(to + 1), Priority: scr.Low + scr.Priority(priority), Born: arrival})
				c.offered[priority]++
			}
			now = now.Add(stineSlot)
			c.count(now, net.Round())
		}
	}
	return c, ctx.Err()
}

func (c *carried) count(now unit.Instant, r sim.ArenaRound) {
	c.rounds++
	c.survivors += float64(r.Survivors)
	c.exchanges += float64(r.Exchanges)
	c.dropped += float64(len(r.Dropped))
	for _, p := range r.Delivered {
		c.hops += float64(p.Hops)
		c.delivered[p.Priority-scr.Low]++
		c.delay[p.Priority-scr.Low] += 1000 * now.Sub(p.Born).Seconds()
	}
}

func poolCarried(runs []carried) (sum carried) {
	for _, c := range runs {
		sum.rounds, sum.survivors, sum.exchanges = sum.rounds+c.rounds, sum.survivors+c.survivors, sum.exchanges+c.exchanges
		sum.hops, sum.dropped = sum.hops+c.hops, sum.dropped+c.dropped
		for p := range priorities {
			sum.offered[p] += c.offered[p]
			sum.delivered[p] += c.delivered[p]
			sum.delay[p] += c.delay[p]
		}
	}
	return sum
}

func (c carried) perSecond(count float64) float64 { return count / c.rounds * stineSlots }

func (c carried) arrivals() (sum float64) {
	for _, n := range c.delivered {
		sum += n
	}
	return sum
}

func (c carried) throughput() float64 { return c.perSecond(c.arrivals()) }

func (c carried) reuse() float64 { return c.exchanges / c.rounds }

func (c carried) meanDelay(priority int) float64 { return c.delay[priority] / c.delivered[priority] }

func (c carried) deliveredShare(priority int) float64 {
	return c.delivered[priority] / c.offered[priority]
}

// reportLoads adds the table and the plots of throughput and delay by load, as in figures 14 and 15.
func (r *Result) reportLoads(name string, rates []float64, loads []carried) {
	table := Table{Title: "Packets a second and mean delays, by load", Label: "Offered", Columns: []Column{
		{"Exchanges a slot", 3}, {"Delivered", 0}, {"Highest", 0}, {"Low", 0}, {"Highest, ms", 1}, {"Low, ms", 1},
	}}
	throughputs, delays := make([]chart.Series, priorities+1), make([]chart.Series, priorities)
	throughputs[priorities].Name = "all"
	for i, c := range loads {
		table.add(fmt.Sprint(rates[i]), c.reuse(), c.throughput(), c.perSecond(c.delivered[highestPriority]), c.perSecond(c.delivered[lowestPriority]),
			c.meanDelay(highestPriority), c.meanDelay(lowestPriority))
		throughputs[priorities].Points = append(throughputs[priorities].Points, chart.Point{X: rates[i], Y: c.throughput()})
		for p, name := range priorityNames {
			throughputs[p].Name, delays[p].Name = name, name
			throughputs[p].Points = append(throughputs[p].Points, chart.Point{X: rates[i], Y: c.perSecond(c.delivered[p])})
			if c.delivered[p] > 0 {
				delays[p].Points = append(delays[p].Points, chart.Point{X: rates[i], Y: c.meanDelay(p)})
			}
		}
	}
	offered := chart.Axis{Label: "packets a second offered"}
	r.Tables = append(r.Tables, table)
	r.Plots = append(r.Plots,
		Plot{name, chart.Lines{Title: "Throughput by priority", X: offered, Y: chart.Axis{Label: "packets a second delivered"}, Series: throughputs}},
		Plot{name + "-delay", chart.Lines{Title: "Mean delay by priority", X: offered, Y: chart.Axis{Label: "ms", Log: true}, Series: delays}})
}

// claimUnharmed checks that the highest priority gets through an overload.
func (r *Result) claimUnharmed(overload carried, least float64) {
	share := overload.deliveredShare(highestPriority)
	r.claim(fmt.Sprintf("%.0f%% of the highest priority arrives in overload", 100*least), share >= least, "%.1f%%", 100*share)
}
