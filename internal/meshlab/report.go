package meshlab

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/lab"
	"github.com/meshd/meshd/internal/traffic"
	"github.com/meshd/meshd/pkg/unit"
)

// A report is what "demo --json" prints.
type report struct {
	Medium    string    `json:"medium"`
	Nodes     int       `json:"nodes"`
	Rate      unit.Rate `json:"rate_bps"`
	DurationS float64   `json:"duration_s"`
	Runs      []outcome `json:"runs"`
}

func newReport(s demoScenario) report {
	return report{
		Medium:    cmp.Or(s.medium, "built-in"),
		Nodes:     len(s.topology.Positions),
		Rate:      s.topology.Radio.WithDefaults().Rate,
		DurationS: s.duration.Seconds(),
	}
}

// An outcome is what one run measured.
type outcome struct {
	Forwarder      forwarder        `json:"forwarder"`
	Calls          []callResult     `json:"calls,omitempty"`
	Downloads      []downloadResult `json:"downloads,omitempty"`
	DownloadsTotal unit.Rate        `json:"downloads_bps"`
	Floods         []streamResult   `json:"floods,omitempty"`
	Medium         mediumResult     `json:"medium"`
	// The rest is meshd's alone. Drops are by node and reason.
	Admission *admission                   `json:"admission,omitempty"`
	FormedS   float64                      `json:"formed_s,omitempty"`
	Access    config.Access                `json:"access,omitempty"`
	FirstEcho *firstEcho                   `json:"first_echo,omitempty"`
	CarryAway *carryResult                 `json:"carry_away,omitempty"`
	Group     *groupResult                 `json:"group,omitempty"`
	Drops     map[string]map[string]uint64 `json:"drops,omitempty"`
}

type ends struct {
	From int `json:"from"`
	To   int `json:"to"`
}

func (p pair) ends() ends { return ends{p.from, p.to} }

func (e ends) bothWays() string { return fmt.Sprintf("n%d↔n%d", e.From, e.To) }

func (e ends) arrow() string { return fmt.Sprintf("n%d→n%d", e.From, e.To) }

type callResult struct {
	Port  uint16       `json:"port"`
	There streamResult `json:"there"`
	Back  streamResult `json:"back"`
	// Reservation is meshd's alone.
	Reservation *reservation `json:"reservation,omitempty"`
}

type downloadResult struct {
	ends
	Goodput unit.Rate `json:"goodput_bps"`
}

type streamResult struct {
	ends
	Sent         int       `json:"sent"`
	Received     int       `json:"received"`
	Duplicates   int       `json:"duplicates"`
	LossPercent  float64   `json:"loss_percent"`
	P50MS        float64   `json:"p50_ms"`
	P99MS        float64   `json:"p99_ms"`
	MaxMS        float64   `json:"max_ms"`
	LongestGapMS float64   `json:"longest_gap_ms"`
	Rate         unit.Rate `json:"received_bps"`
}

func streamResultOf(p pair, r traffic.Result) streamResult {
	return streamResult{
		ends: p.ends(), Sent: r.Sent, Received: r.Received, Duplicates: r.Duplicates, LossPercent: 100 * r.Loss(),
		P50MS: milliseconds(r.P50), P99MS: milliseconds(r.P99), MaxMS: milliseconds(r.Max), Rate: r.Rate,
		LongestGapMS: milliseconds(r.LongestGap),
	}
}

type mediumResult struct {
	Frames     uint64  `json:"frames"`
	Retries    uint64  `json:"retries"`
	Abandoned  uint64  `json:"abandoned"`
	WorstLagMS float64 `json:"worst_lag_ms"`
}

func mediumResultOf(s lab.MediumStats) mediumResult {
	return mediumResult{s.Frames, s.Retries, s.Abandoned, milliseconds(s.WorstLag)}
}

func milliseconds(d time.Duration) float64 { return float64(d.Microseconds()) / 1000 }

func kilobits(r unit.Rate) string { return fmt.Sprintf("%.0f kb/s", float64(r)/float64(unit.Kbit)) }

// summary is one line on a run in progress.
func (o outcome) summary() string {
	var parts []string
	if len(o.Calls) > 0 {
		var sent, received int
		for _, c := range o.Calls {
			sent += c.There.Sent + c.Back.Sent
			received += c.There.Received + c.Back.Received
		}
		parts = append(parts, fmt.Sprintf("call packets arrived: %d of %d", received, sent))
	}
	if len(o.Downloads) > 0 {
		parts = append(parts, "downloads: "+kilobits(o.DownloadsTotal))
	}
	if len(o.Floods) > 0 {
		var rate unit.Rate
		for _, f := range o.Floods {
			rate += f.Rate
		}
		parts = append(parts, "floods: "+kilobits(rate))
	}
	return strings.Join(parts, "   ")
}
