package meshlab

import (
	"fmt"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/traffic"
)

// A carryResult says which relay was carried away, and what came of it.
type carryResult struct {
	Node   string   `json:"node"`
	Path   []string `json:"path"`
	AtS    float64  `json:"at_s"`
	Repair *repair  `json:"repair,omitempty"`
}

// A repair is the call's new reservation, and how the packets sent under it fared.
type repair struct {
	AfterMS float64      `json:"after_ms"`
	Flow    api.Flow     `json:"flow"`
	There   streamResult `json:"there"`
	Back    streamResult `json:"back"`
	Kept    bool         `json:"kept"`
}

// result takes the first call's results for the packets sent since a time.
func (c *carry) result(since func(time.Time) (there, back traffic.Result)) *carryResult {
	result := &carryResult{Node: c.relay, Path: c.path, AtS: c.movedAt.Sub(c.began).Seconds()}
	if c.repairedAt.IsZero() {
		return result
	}
	call := c.scenario.calls[0]
	there, back := since(c.repairedAt)
	r := &repair{
		AfterMS: milliseconds(c.repairedAt.Sub(c.movedAt)), Flow: c.repaired,
		There: streamResultOf(call, there), Back: streamResultOf(call.reversed(), back),
	}
	r.Kept = r.There.within(r.Flow.DelayBoundMS) && r.Back.within(r.Flow.DelayBoundMS)
	result.Repair = r
	return result
}

func (c *carryResult) rows(call callResult) []row {
	rows := []row{{"carried away", fmt.Sprintf("%s at %.1f s", c.Node, c.AtS)}}
	for _, s := range []streamResult{call.There, call.Back} {
		rows = append(rows, row{"  longest gap " + s.arrow(), fmt.Sprintf("%.0f ms", s.LongestGapMS)})
	}
	const again = "  reserved again after"
	switch r := c.Repair; {
	case r != nil:
		rows = append(rows, row{again, fmt.Sprintf("%.0f ms", r.AfterMS)})
		return append(rows, r.rows()...)
	case call.Reservation != nil && call.Reservation.admitted():
		return append(rows, row{again, "never"})
	default:
		return rows
	}
}

func (r *repair) rows() []row {
	var rows []row
	for _, s := range []streamResult{r.There, r.Back} {
		rows = append(rows, row{"  " + s.arrow() + " lost since", s.loss()}, row{"    99% within", s.delay(s.P99MS)})
	}
	return append(rows, row{"  new delay bound", boundOf(r.Flow)}, row{"  promise since", keptOrBroken(r.Kept)})
}
