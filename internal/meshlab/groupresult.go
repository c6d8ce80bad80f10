package meshlab

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/traffic"
)

type groupResult struct {
	Mode    config.Multicast `json:"multicast,omitempty"`
	Members []memberResult   `json:"members"`
	// The airtimes are by node, in milliseconds a second, for all traffic.
	Airtime      []float64    `json:"airtime_ms_per_s"`
	AfterLeaving []float64    `json:"airtime_after_leaving_ms_per_s,omitempty"`
	Reservation  *reservation `json:"reservation,omitempty"`
}

type memberResult struct {
	streamResult
	// JoinMS is the time from the join to the first packet, if both came during the run.
	JoinMS float64 `json:"join_ms,omitempty"`
}

func (r *groupRun) result() *groupResult {
	g := &groupResult{Airtime: r.busy, AfterLeaving: r.afterward, Reservation: r.reservation}
	var results []traffic.Result
	for _, s := range r.streams {
		results = append(results, s.Since(r.counted))
	}
	if r.group != nil {
		g.Mode, results = r.mode, r.group.Since(r.counted)
	}
	for i, p := range r.pairs {
		g.Members = append(g.Members, memberResult{streamResult: streamResultOf(p, results[i])})
	}
	if !r.joined.IsZero() {
		for i, first := range r.group.FirstArrivals() {
			if !first.IsZero() {
				g.Members[i].JoinMS = milliseconds(first.Sub(r.joined))
			}
		}
	}
	if res := g.Reservation; res != nil && res.admitted() {
		res.Kept = !slices.ContainsFunc(g.Members, func(m memberResult) bool { return !res.keptAt(m.streamResult) })
	}
	return g
}

func (g *groupResult) rows() (rows []row) {
	duplicates := 0
	for _, m := range g.Members {
		joined := "-"
		if m.JoinMS > 0 {
			joined = m.delay(m.JoinMS)
		}
		duplicates += m.Duplicates
		rows = append(rows, row{"group " + m.arrow() + " lost", m.loss()},
			row{"  one-way delay, 99% within", m.delay(m.P99MS)}, row{"  join to first packet", joined})
	}
	rows = append(rows, row{"duplicates", strconv.Itoa(duplicates)})
	if g.Reservation != nil {
		rows = append(rows, row{"group's delay bound", g.Reservation.bound()}, row{"group's promise", g.Reservation.verdict()})
	}
	return append(rows, row{"airtime of all nodes", airtimeText(g.Airtime)}, row{"  after the members left", airtimeText(g.AfterLeaving)})
}

func airtimeText(byNode []float64) string {
	if byNode == nil {
		return "-"
	}
	var sum float64
	for _, ms := range byNode {
		sum += ms
	}
	return fmt.Sprintf("%.0f ms/s", sum)
}
