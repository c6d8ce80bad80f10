package nodestate

import "time"

// Readings are the optional parts of a state. A zero field is not sent.
type Readings struct {
	// Fix holds for the moment at which the state was issued.
	Fix *Fix
	// Battery is the charge left, from 0 to 1; nil on mains power.
	Battery *float64
	// ReceiveFraction is the power that receiving takes, as a share of the
	// power that sending takes.
	ReceiveFraction float64
	// Queue is the number of packets that wait to be sent.
	Queue int
	// Reserved has an element for each slot of the frame, true where a
	// reservation of this node or of a neighbour has the slot.
	Reserved []bool
	Doze     Doze
	// Trust is the operator's rating of the node, from 0 to 1; nil if unrated.
	Trust *float64
	// Cost is added to every path that enters the node.
	Cost        time.Duration
	Propagation *Propagation
	Inference   *Inference
}

// Rounded returns a deep copy with the values that other nodes would decode,
// or an error that wraps [ErrImpossible].
func (r Readings) Rounded() (Readings, error) {
	s := State{ID: 1, Readings: r}
	if err := s.Validate(); err != nil {
		return Readings{}, err
	}
	decoded, err := decodeBody(s.ID, appendBody(nil, &s))
	if err != nil {
		return Readings{}, err
	}
	return decoded.Readings, nil
}

// Speed returns how fast the node moves, in metres a second; zero if unknown.
func (r *Readings) Speed() float64 {
	if r.Fix == nil {
		return 0
	}
	return r.Fix.Velocity.Len()
}

// A Doze is a sleep schedule in mesh time: the node wakes at Offset into each
// Period and stays up for Awake. The zero Doze never sleeps.
type Doze struct{ Period, Awake, Offset time.Duration }

// Wait returns how long after meshTime the node wakes; zero if it is awake.
func (d Doze) Wait(meshTime time.Duration) time.Duration {
	if d.Period == 0 {
		return 0
	}
	phase := ((meshTime-d.Offset)%d.Period + d.Period) % d.Period
	if phase < d.Awake {
		return 0
	}
	return d.Period - phase
}

// Weights says how much each base metric counts in a routing table. Package
// qosroute gives the elements their meaning.
type Weights [8]uint8
