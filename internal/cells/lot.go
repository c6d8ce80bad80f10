package cells

import "math"

// lotBits is the size of a lot. All of this file is part of the protocol.
const lotBits = 32

// lot returns the draw, above zero, of a cell number and rank that holds so many
// virtual IDs. Of any such draws, each is the highest in proportion to its IDs.
//
// Lots do not go by radio, so the same cell of every block tends to win together,
// which packs the senders as the blocks do. A holder's draws step round a circle
// instead of being random: its wins come more evenly, and fewer find its queue empty.
func lot(turn, number uint64, rank, ids uint8) uint64 {
	const whole, scale = 1 << lotBits, 1 << 26
	holder := number + numbers*uint64(rank)
	phase := (turn*strides[holder%uint64(len(strides))] + mix(holder)) >> (64 - lotBits)
	// The least of several exponential waits is each one's in proportion to its rate.
	wait := uint64(-math.Log(1-float64(phase)/whole) * scale)
	return whole - wait/uint64(ids)
}

// strides holds the fractions of the square roots of primes, in 64 bits. No two of
// them keep step. Those near a simple ratio are left out, for they win in bunches.
var strides = func() (all [251]uint64) {
	for i, n := 0, 2; i < len(all); n++ {
		if _, fraction := math.Modf(math.Sqrt(float64(n))); isPrime(n) && !nearSimpleRatio(fraction) {
			all[i] = uint64(math.Ldexp(fraction, 63)) << 1
			i++
		}
	}
	return all
}()

func isPrime(n int) bool {
	for d := 2; d*d <= n; d++ {
		if n%d == 0 {
			return false
		}
	}
	return true
}

func nearSimpleRatio(x float64) bool {
	const simplest, near = 6, 0.2
	for d := 1.0; d <= simplest; d++ {
		if math.Abs(math.Remainder(x*d, 1))*d < near {
			return true
		}
	}
	return false
}

// mix is the output function of SplitMix64.
func mix(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
