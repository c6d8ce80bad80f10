package radio

import (
	"errors"
	"math"
	"math/rand/v2"
	"time"

	"github.com/meshd/meshd/pkg/unit"
)

// PathLoss makes a signal fade with the logarithm of distance. A frame's fate
// then follows from its strength over the noise and all other signals.
type PathLoss struct {
	// TxPower and Sensitivity are in dBm. At Sensitivity a tenth of the
	// 1000-byte frames at 6 Mb/s are lost.
	TxPower, Sensitivity float64
	// FirstMetre is the loss over the first metre, in dB.
	FirstMetre float64
	Exponent   float64
	// Shadowing is the standard deviation, in dB, of a further loss that is
	// drawn once for each pair of stations.
	Shadowing float64
}

// DefaultPathLoss reaches about as far as the default disc.
func DefaultPathLoss() PathLoss {
	return PathLoss{TxPower: 20, Sensitivity: -82, FirstMetre: 40, Exponent: 3}
}

// These are in dB.
const (
	// basicSINR lies between the noise and Sensitivity: the standard's -82 dBm
	// allows for a noise figure of 10 dB over the -101 dBm of a 20 MHz channel.
	basicSINR = 9
	// audibleBelow and negligibleBelow say how far below Sensitivity a preamble
	// is still noticed, and a signal still counts as interference.
	audibleBelow    = 3
	negligibleBelow = 15
)

// maxShadow cuts the shadowing off, in standard deviations, so that there is a horizon.
const maxShadow = 3

func (p *PathLoss) validate() error {
	if sum := p.TxPower + p.Sensitivity + p.FirstMetre + p.Exponent + p.Shadowing; math.IsNaN(sum) || math.IsInf(sum, 0) || p.Exponent <= 0 || p.Shadowing < 0 {
		return errors.New("path loss needs finite figures, an exponent above 0 and no negative shadowing")
	}
	return nil
}

// margin returns by how much a signal is above Sensitivity, without shadowing.
func (p *PathLoss) margin(metres float64) float64 {
	return p.TxPower - p.FirstMetre - 10*p.Exponent*math.Log10(max(metres, 1)) - p.Sensitivity
}

// distance is the inverse of margin.
func (p *PathLoss) distance(margin float64) float64 {
	return math.Pow(10, (p.margin(1)-margin)/(10*p.Exponent))
}

// shadow is the same both ways, and takes nothing from the medium's generator.
func (m *Medium) shadow(a, b StationID) float64 {
	deviation := m.config.PathLoss.Shadowing
	if deviation == 0 {
		return 0
	}
	pair := rand.New(rand.NewPCG(m.config.Seed, uint64(min(a, b))<<32|uint64(max(a, b))))
	return deviation * min(max(pair.NormFloat64(), -maxShadow), maxShadow)
}

// neededSINR follows the steps between the standard's minimum sensitivities.
func neededSINR(rate unit.Rate) float64 {
	steps := [...]float64{6: 0, 9: 1, 12: 3, 18: 5, 24: 8, 36: 12, 48: 16, 54: 17}
	return basicSINR + steps[rate/unit.Mbit]
}

// fadedSurvival is survival for signals of any strength. It takes errors to be
// ten times as rare for each further dB.
func fadedSurvival(rate unit.Rate, sinr float64, stretch time.Duration) float64 {
	const referenceBytes, referenceLoss, certain = 1000, 0.1, 8
	spare := 10*math.Log10(sinr) - neededSINR(rate)
	if stretch <= 0 || spare > certain {
		return 1
	}
	return math.Pow(1-referenceLoss, math.Pow(10, -spare)*float64(stretch)/float64(rate.TimeFor(referenceBytes)))
}
