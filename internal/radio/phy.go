package radio

import (
	"math"
	"time"

	"github.com/meshd/meshd/pkg/unit"
)

// The OFDM PHY of IEEE 802.11, clause 17, on a 20 MHz channel.
const (
	slotTime = 9 * time.Microsecond
	sifs     = 16 * time.Microsecond
	symbol   = 4 * time.Microsecond
	// preamble includes the SIGNAL field.
	preamble = 20 * time.Microsecond
	// detectTime is how long a receiver takes to notice a preamble.
	detectTime = 4 * time.Microsecond
	ackTimeout = sifs + slotTime + preamble

	basicRate = 6 * unit.Mbit

	serviceAndTailBits = 16 + 6
	dataOverhead       = 26 + 8 + 4 // QoS header, LLC/SNAP, FCS
	ackBytes           = 14
	cfEndBytes         = 20
)

// Airtime returns how long one transmission of a data frame occupies the air,
// preamble and MAC header included. The wait for the channel before it and the
// ACK after it are not: at 6 Mb/s they add 103 µs and a backoff of 0 to 135 µs.
func Airtime(rate unit.Rate, payloadBytes int) time.Duration {
	return onAir(rate, dataOverhead+payloadBytes)
}

func onAir(rate unit.Rate, bytes int) time.Duration {
	bitsPerSymbol := int(rate * unit.Rate(symbol) / unit.Rate(time.Second))
	symbols := (serviceAndTailBits + 8*bytes + bitsPerSymbol - 1) / bitsPerSymbol
	return preamble + time.Duration(symbols)*symbol
}

// ackRate is the fastest mandatory rate that is no faster than the data's.
func ackRate(data unit.Rate) unit.Rate {
	switch {
	case data >= 24*unit.Mbit:
		return 24 * unit.Mbit
	case data >= 12*unit.Mbit:
		return 12 * unit.Mbit
	default:
		return basicRate
	}
}

// ackExchange is the time from the end of a data frame to the end of its ACK.
func ackExchange(data unit.Rate) time.Duration { return sifs + onAir(ackRate(data), ackBytes) }

// survival returns the chance that a receiver which is locked on to a frame
// decodes a stretch of it that other signals overlap.
//
// All signals are equally strong, so one interferer means an SINR of 0 dB.
// That is the very edge for 6 Mb/s (BPSK, rate-1/2 code), and hopeless for
// every faster rate, as two interferers are for all. The figures are those of
// the AWGN link simulations that ns-3 tabulates for this code.
func survival(rate unit.Rate, interferers int, overlap time.Duration) float64 {
	const (
		referenceBytes = 1458
		referenceLoss  = 0.8185 // at 0 dB
	)
	switch {
	case interferers == 0 || overlap <= 0:
		return 1
	case interferers > 1 || rate > basicRate:
		return 0
	default:
		return math.Pow(1-referenceLoss, float64(overlap)/float64(rate.TimeFor(referenceBytes)))
	}
}
