package nodestate

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/meshd/meshd/pkg/unit"
)

// ErrImpossible marks a state with a value that no node can have.
var ErrImpossible = errors.New("impossible node state")

// Limits on a state.
const (
	// MaxName is the longest name, in bytes.
	MaxName = 253
	// MaxRate is the fastest link.
	MaxRate = 2000 * unit.Gbit
	// MaxMetrics is the most tables that one node can ask for.
	MaxMetrics = 16
	// MaxDelay bounds a link's delay, and the cost of a link or a node.
	MaxDelay = time.Minute
	// MaxRetries bounds a link's retries.
	MaxRetries = 255
	// MinSignal is the weakest signal, in dBm.
	MinSignal = -127
	// MinExponent is the least path loss exponent, that of a corridor.
	MinExponent = 1.5
	// MaxExponent is the greatest.
	MaxExponent = 7

	maxBody       = 16 << 10
	maxCoordinate = 1e7  // metres
	maxSpeed      = 1000 // metres a second, on each axis
	maxQueue      = 1 << 24
	maxSlots      = 1024
	maxSectors    = 64
	maxDozePeriod = 10 * time.Minute
)

// Validate returns an error that wraps [ErrImpossible] and names the first
// value that is out of range.
func (s *State) Validate() error {
	if problem := s.problem(); problem != "" {
		return fmt.Errorf("%w: %s", ErrImpossible, problem)
	}
	return nil
}

func (s *State) problem() string {
	if s.ID == 0 {
		return "the node ID is zero"
	}
	if len(s.Name) > MaxName || !utf8.ValidString(s.Name) || strings.ContainsFunc(s.Name, unprintable) {
		return fmt.Sprintf("the name is not printable text of at most %d bytes", MaxName)
	}
	for _, p := range s.Addresses {
		if !routable(p) || p.Addr().IsUnspecified() {
			return fmt.Sprintf("%v is not a unicast address", p)
		}
	}
	for _, p := range s.Announce {
		if !routable(p) || p != p.Masked() {
			return fmt.Sprintf("%v is not a unicast network", p)
		}
	}
	for i, l := range s.Links {
		if l.Peer == s.ID || i > 0 && s.Links[i-1].Neighbor().Compare(l.Neighbor()) >= 0 {
			return fmt.Sprintf("the link to %v is a loop, a repeat or out of order", l.Peer)
		}
		if problem := l.problem(); problem != "" {
			return fmt.Sprintf("the link to %v has %s", l.Peer, problem)
		}
	}
	if len(s.Metrics) > MaxMetrics || slices.Contains(s.Metrics, Weights{}) {
		return fmt.Sprintf("there are more than %d metrics, or one has no weight", MaxMetrics)
	}
	return cmp.Or(groupsProblem(s.Groups), s.Readings.problem())
}

func (l Link) problem() string {
	switch {
	case l.Peer == 0:
		return "no peer"
	case l.Kind > Tunnel:
		return "an unknown kind"
	case l.Rate <= 0 || l.Rate > MaxRate:
		return "a rate out of range"
	case !within(l.Delivery, 0, 1) || l.Delivery == 0:
		return "a delivery that is not above 0 and at most 1"
	case !within(l.Signal, MinSignal, 0):
		return "a signal out of range"
	case !within(l.Retries, 0, MaxRetries):
		return "retries out of range"
	case !within(l.Delay, 0, MaxDelay) || !within(l.Cost, 0, MaxDelay):
		return "a delay or a cost out of range"
	case l.Outlook > Breaking:
		return "an unknown outlook"
	}
	return ""
}

func (r *Readings) problem() string {
	switch {
	case r.Battery != nil && !within(*r.Battery, 0, 1):
		return "the battery charge is not from 0 to 1"
	case r.Trust != nil && !within(*r.Trust, 0, 1):
		return "the trust is not from 0 to 1"
	case !within(r.ReceiveFraction, 0, 1):
		return "the receive fraction is not from 0 to 1"
	case !within(r.Queue, 0, maxQueue):
		return fmt.Sprintf("the queue size is not from 0 to %d", maxQueue)
	case len(r.Reserved) > maxSlots:
		return fmt.Sprintf("the reservation bitmap has more than %d slots", maxSlots)
	case r.Inference != nil && !within(r.Inference.Rate, 1, MaxRate):
		return "the rate of inferred links is out of range"
	case !within(r.Cost, 0, MaxDelay):
		return fmt.Sprintf("the cost is not from 0 to %v", MaxDelay)
	}
	return cmp.Or(r.Fix.problem(), r.Doze.problem(), r.Propagation.problem())
}

func (f *Fix) problem() string {
	if f == nil {
		return ""
	}
	switch p, v := f.Position, f.Velocity; {
	case p.Geographic && (!within(p.X, -180, 180) || !within(p.Y, -90, 90)):
		return "the position is not a longitude of ±180 and a latitude of ±90 degrees"
	case !within(p.X, -maxCoordinate, maxCoordinate) || !within(p.Y, -maxCoordinate, maxCoordinate):
		return fmt.Sprintf("the position is not within %.0f m of the origin", maxCoordinate)
	case !within(v.East, -maxSpeed, maxSpeed) || !within(v.North, -maxSpeed, maxSpeed):
		return fmt.Sprintf("the velocity is not within %d m/s", maxSpeed)
	}
	return ""
}

func (d Doze) problem() string {
	if d == (Doze{}) || d.Period <= maxDozePeriod &&
		within(d.Awake, time.Millisecond, d.Period-time.Millisecond) && within(d.Offset, 0, d.Period-1) {
		return ""
	}
	return fmt.Sprintf("the doze schedule needs a period of at most %v, an offset within it, and 1ms or more both awake and asleep", maxDozePeriod)
}

func (p *Propagation) problem() string {
	switch {
	case p == nil:
		return ""
	case !within(p.TxPower, -30, 60):
		return "the transmit power is not from -30 to 60 dBm"
	case !within(p.Sensitivity, MinSignal, -30):
		return fmt.Sprintf("the sensitivity is not from %d to -30 dBm", MinSignal)
	case !within(p.FirstMetre, 1, 120):
		return "the loss at one metre is not from 1 to 120 dB"
	case len(p.Exponents) > maxSectors:
		return fmt.Sprintf("the propagation map has more than %d sectors", maxSectors)
	case slices.ContainsFunc(p.Exponents, func(n float64) bool { return !within(n, MinExponent, MaxExponent) }):
		return fmt.Sprintf("a path loss exponent is not from %v to %v", MinExponent, MaxExponent)
	}
	return ""
}

func unprintable(r rune) bool { return !unicode.IsPrint(r) }

func routable(p netip.Prefix) bool {
	a := p.Addr()
	return p.IsValid() && !a.IsMulticast() && !a.IsLoopback() && !a.Is4In6()
}

// within is false for NaN.
func within[T cmp.Ordered](v, low, high T) bool { return v >= low && v <= high }
