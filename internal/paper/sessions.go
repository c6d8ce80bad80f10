package paper

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/internal/scenario"
	"github.com/meshd/meshd/pkg/unit"
)

// Zhu and Corson's simulation.
const (
	sessionNodes  = 25
	sessionSide   = 1000 // metres
	sessionRange  = 250
	sessionLength = 30 * time.Second
	// sessionStarts is the time within which all sessions start.
	sessionStarts = 270 * time.Second
	// servedShare is how much of a session must arrive.
	servedShare = 0.9

	// The paper has 84-byte packets at 1 Mb/s. Our slowest radio has six times
	// that rate, so six times the bytes are the same share of the channel.
	sessionPacketSize = 6 * 84
	sessionRate       = unit.Rate(20 * 8 * sessionPacketSize)
)

// A sessionCase is one point of the paper's curves.
type sessionCase struct {
	// load is the number of sessions that start within sessionStarts.
	load     int
	maxSpeed float64
	reserved bool
}

// A sessionOutcome is what one run measured. Counts are scaled to the whole load.
type sessionOutcome struct {
	served, admitted float64
	// answer is the median time, in seconds, that the admitted waited to be admitted.
	answer float64
	// delivered is the share of the packets that arrived.
	delivered float64
	// delay is the mean, in milliseconds, over the packets of the sessions that were served.
	delay float64
}

// The purposes of a seed's generators, which differ from those in package scenario.
const (
	forSessions = iota + 0x2a0d
	forMarches
)

// run judges at most sample of the sessions. They send whatever meshd answers, and do not wait for it.
func (c sessionCase) run(ctx context.Context, sample int, seed uint64) (sessionOutcome, error) {
	flows, duration := excerpt(drawSessions(c.load, rand.New(rand.NewPCG(seed, forSessions))), sample)
	s := &scenario.Scenario{
		Duration: duration, Flows: flows, Radio: radio.Config{Range: sessionRange},
		Area: scenario.Area{Width: sessionSide, Height: sessionSide}, Nodes: scenario.Scatter(sessionNodes, nil),
	}
	if c.reserved {
		for i := range flows {
			flows[i].Reserve = &scenario.Reservation{SendAtOnce: true}
		}
	}
	r, err := s.Run(ctx, seed, scenario.Hooks{Began: func(l *scenario.Live) {
		if c.maxSpeed > 0 {
			moveInFormation(l, c.maxSpeed, rand.New(rand.NewPCG(seed, forMarches)))
		}
	}})
	if err != nil {
		return sessionOutcome{}, err
	}
	return c.judge(r), nil
}

func (c sessionCase) judge(r *scenario.Result) sessionOutcome {
	all := r.Tally(func(f scenario.FlowResult) bool { return f.Name == judged })
	served := r.Tally(func(f scenario.FlowResult) bool { return f.Name == judged && 1-f.Streams[0].Loss() >= servedShare })
	scale := float64(c.load) / float64(all.Flows)
	o := sessionOutcome{
		served: scale * float64(served.Flows), admitted: scale * float64(all.Admitted), delivered: 1 - all.Loss(),
		answer: math.NaN(), delay: math.NaN(),
	}
	if served.Flows > 0 {
		o.delay = served.Delays.Mean().Float()
	}
	var waits []time.Duration
	for _, f := range r.Flows {
		if f.Name == judged && f.Admitted() {
			waits = append(waits, time.Duration(f.Reservation.Answer))
		}
	}
	if len(waits) > 0 {
		o.answer = time.Duration(scenario.NewDelays(waits).Quantile(0.5)).Seconds()
	}
	return o
}

// drawSessions returns the sessions of a whole run, the earliest first.
func drawSessions(load int, random *rand.Rand) []scenario.Flow {
	flows := make([]scenario.Flow, load)
	for i := range flows {
		ends := random.Perm(sessionNodes)
		flows[i] = scenario.Flow{
			Kind: scenario.Steady, From: scenario.Number(ends[0] + 1), To: scenario.Number(ends[1] + 1),
			Start: time.Duration(random.Int64N(int64(sessionStarts))), For: sessionLength, Rate: sessionRate, PacketSize: sessionPacketSize,
		}
	}
	slices.SortStableFunc(flows, func(a, b scenario.Flow) int { return cmp.Compare(a.Start, b.Start) })
	return flows
}

// judged is the name of the sessions that count.
const judged = "judged"

// excerpt cuts out of a run the time that holds its middle sample sessions. The
// sessions that overlap with those stay as load, from their own starts: were they
// cut too, their requests would all come at once.
func excerpt(all []scenario.Flow, sample int) (flows []scenario.Flow, duration time.Duration) {
	sample = min(sample, len(all))
	first := (len(all) - sample) / 2
	from, to := max(all[first].Start-sessionLength, 0), all[first+sample-1].Start+sessionLength
	for i, f := range all {
		if i >= first && i < first+sample {
			f.Name = judged
		}
		if f.Start >= from && f.Start < to {
			f.Start, f.For = f.Start-from, min(f.For, to-f.Start)
			flows = append(flows, f)
		}
	}
	return flows, to - from
}
