package qosroute

import (
	"cmp"
	"math"
	"time"

	"github.com/meshd/meshd/pkg/nodestate"
)

// Every metric counts in nanoseconds and gives a plain link about its airtime,
// so that the weights of a mix compare like with like.
const (
	// lastResort is added to a link that is about to break or leads to a
	// dozing node. It outweighs a detour of dozens of radio hops.
	lastResort = 100 * time.Millisecond
	// maxCost keeps the sum along any path from overflowing.
	maxCost = 24 * time.Hour

	// A full battery's energy is worth batteryPrice times that from the mains.
	batteryPrice           = 4
	emptyBattery           = 0.02
	defaultReceiveFraction = 0.5

	// reliableHop is the cost of a perfect link, whatever its rate.
	reliableHop = time.Millisecond
	// lossAversion is the power to which the expected number of tries is raised.
	lossAversion = 3
	// At fairSignal, in dBm, a link costs twice what a very strong one does.
	fairSignal = -70

	// queueStep packets at its ends add a link's airtime once more. Those at
	// their neighbours count neighborShare as much.
	queueStep     = 8
	neighborShare = 0.25

	// A full frame counts as having this share of its slots free.
	fullFrame     = 0.01
	mobilePenalty = 1.5

	unratedTrust = 0.5
	// A link costs its airtime times distrustBase to the power of the trust that it lacks.
	distrustBase = 1000

	// Each unsureSpeed, in metres a second, of its ends adds a link's airtime once more.
	unsureSpeed = 2
)

var outlookPenalty = [...]float64{nodestate.Lasting: 1, nodestate.Waning: 4, nodestate.Ending: 16, nodestate.Breaking: 64}

// A costing prices the edges of one graph.
type costing struct {
	*Graph
	// crowd holds the packets queued at each node's radio neighbours.
	crowd []int
}

var baseCosts = [baseMetrics]func(costing, edge) float64{
	Airtime: costing.airtime, Delay: costing.delay, Energy: costing.energy, Reliability: costing.reliability,
	Congestion: costing.congestion, Stream: costing.stream, Trust: costing.trust, LongDistance: costing.longDistance,
}

// costs returns the cost of each edge under a mix.
func (g *Graph) costs(mix Mix) []int64 {
	c := costing{Graph: g}
	if mix[Congestion] > 0 {
		c.crowd = g.crowds()
	}
	costs := make([]int64, len(g.edges))
	for i, e := range g.edges {
		var sum, weights float64
		for id, w := range mix {
			if w > 0 {
				sum += float64(w) * baseCosts[id](c, e)
				weights += float64(w)
			}
		}
		mean := min(max(math.Round(sum/max(weights, 1)), float64(time.Microsecond)), float64(maxCost))
		costs[i] = int64(mean) + int64(g.surcharge(e))
	}
	return costs
}

// surcharge is what an edge costs under every metric.
func (g *Graph) surcharge(e edge) time.Duration {
	to := g.states[e.to]
	extra := to.Cost
	if d := to.Doze; d.Period > 0 {
		extra += lastResort + (d.Period-d.Awake)/2
	}
	if e.outlook() == nodestate.Breaking {
		extra += lastResort
	}
	return extra
}

func (g *Graph) crowds() []int {
	crowd := make([]int, len(g.states))
	for _, e := range g.edges {
		if e.radio() {
			crowd[e.from] += g.states[e.to].Queue
		}
	}
	return crowd
}

func (costing) airtime(e edge) float64 {
	if price := max(e.out.Cost, e.back.Cost); price > 0 {
		return float64(price)
	}
	return float64(LinkAirtime(e.out, e.back))
}

func (c costing) delay(e edge) float64 { return c.airtime(e) + float64(e.out.Delay) }

func (c costing) energy(e edge) float64 {
	from, to := c.states[e.from], c.states[e.to]
	receive := cmp.Or(to.ReceiveFraction, defaultReceiveFraction)
	return c.airtime(e) * (energyPrice(from) + receive*energyPrice(to)) / (1 + defaultReceiveFraction)
}

func energyPrice(s *nodestate.State) float64 {
	if s.Battery == nil {
		return 1
	}
	return batteryPrice / max(*s.Battery, emptyBattery)
}

func (costing) reliability(e edge) float64 {
	tries := max(1/(e.out.Delivery*e.back.Delivery), 1+e.out.Retries)
	cost := float64(max(reliableHop, e.out.Cost, e.back.Cost)) * math.Pow(tries, lossAversion)
	if e.radio() {
		// An unknown signal is zero, and so stronger than any that is known.
		signal := cmp.Or(min(e.out.Signal, e.back.Signal), fairSignal)
		cost *= 1 + math.Pow(10, float64(fairSignal-signal)/10)
	}
	return cost
}

func (c costing) congestion(e edge) float64 {
	queued := float64(c.states[e.from].Queue + c.states[e.to].Queue)
	if e.radio() {
		queued += neighborShare * float64(c.crowd[e.from]+c.crowd[e.to])
	}
	return c.airtime(e) * (1 + queued/queueStep)
}

func (c costing) stream(e edge) float64 {
	if !e.radio() {
		return c.airtime(e)
	}
	from, to := c.states[e.from], c.states[e.to]
	cost := c.airtime(e) * outlookPenalty[e.outlook()] / max(freeShare(from.Reserved, to.Reserved), fullFrame)
	if from.Speed()+to.Speed() > 0 {
		cost *= mobilePenalty
	}
	return cost
}

// freeShare returns the share of the slots that are free at both ends.
func freeShare(a, b []bool) float64 {
	if len(a) < len(b) {
		a, b = b, a
	}
	taken := 0
	for i := range a {
		if a[i] || i < len(b) && b[i] {
			taken++
		}
	}
	return 1 - float64(taken)/float64(max(len(a), 1))
}

func (c costing) trust(e edge) float64 {
	rating := unratedTrust
	if t := c.states[e.to].Trust; t != nil {
		rating = *t
	}
	return c.airtime(e) * math.Pow(distrustBase, 1-rating)
}

func (c costing) longDistance(e edge) float64 {
	if !e.radio() {
		return c.airtime(e)
	}
	speed := c.states[e.from].Speed() + c.states[e.to].Speed()
	return c.airtime(e) * outlookPenalty[e.outlook()] * (1 + speed/unsureSpeed)
}
