package bench

// A TargetKind says how meshd's figure is held against a limit.
type TargetKind string

// Always wants a yes from every run. The others are about the median.
const (
	AtLeast TargetKind = "at least"
	AtMost  TargetKind = "at most"
	Always  TargetKind = "every run"
)

// A Target is what meshd is meant to reach in a row. The zero Target asks for nothing.
type Target struct {
	Kind  TargetKind `json:"kind"`
	Limit float64    `json:"limit,omitempty"`
	// OfRatio is true if the limit is on the ratio to the peer.
	OfRatio bool `json:"of_ratio,omitempty"`
}

func atLeast(limit float64) Target      { return Target{AtLeast, limit, false} }
func atMost(limit float64) Target       { return Target{AtMost, limit, false} }
func ratioAtLeast(limit float64) Target { return Target{AtLeast, limit, true} }
func ratioAtMost(limit float64) Target  { return Target{AtMost, limit, true} }

// A Verdict is empty if a row has no target, or lacks a figure to judge by.
type Verdict string

// The verdicts.
const (
	Met    Verdict = "met"
	Missed Verdict = "missed"
)

// judge takes nil for a contender that has no figure.
func (t Target) judge(own, peer *Figure) Verdict {
	if t.Kind == "" || own == nil || t.OfRatio && peer == nil {
		return ""
	}
	limit := t.Limit
	if t.OfRatio {
		limit *= peer.Median
	}
	if t.Kind == AtLeast && own.Median >= limit || t.Kind == AtMost && own.Median <= limit || t.Kind == Always && own.Least > 0 {
		return Met
	}
	return Missed
}
