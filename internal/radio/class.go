package radio

import "time"

// A Class is a WMM access category. Each has its own queue at every station.
type Class uint8

// The access categories.
const (
	BestEffort Class = iota
	Background
	Video
	Voice
	numClasses
)

// edca holds how eagerly a class contends.
type edca struct {
	aifsSlots    int
	cwMin, cwMax int
	// txop is how long a winner may keep the channel; zero is one frame.
	txop time.Duration
}

// params returns the standard's default parameters for the class.
func (c Class) params() edca {
	switch c {
	case Background:
		return edca{aifsSlots: 7, cwMin: 15, cwMax: 1023}
	case Video:
		return edca{aifsSlots: 2, cwMin: 7, cwMax: 15, txop: 3008 * time.Microsecond}
	case Voice:
		return edca{aifsSlots: 2, cwMin: 3, cwMax: 7, txop: 1504 * time.Microsecond}
	default:
		return edca{aifsSlots: 3, cwMin: 15, cwMax: 1023}
	}
}

func (e edca) aifs() time.Duration { return sifs + time.Duration(e.aifsSlots)*slotTime }
