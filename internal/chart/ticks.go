package chart

import (
	"math"
	"strconv"

	"gonum.org/v1/plot"
)

// roundTicks marks multiples of 1, 2 or 5. The library's own are often as few as
// two, and padded with zeros.
func roundTicks(low, high float64) (ticks []plot.Tick) {
	const most = 8
	exponent := math.Floor(math.Log10((high - low) / most))
	step := math.Pow(10, exponent)
	for _, factor := range []float64{1, 2, 5, 10} {
		if (high-low)/(step*factor) <= most {
			step *= factor
			break
		}
	}
	for i := range most + 1 {
		if v := (math.Ceil(low/step) + float64(i)) * step; v <= high+step*1e-9 {
			ticks = append(ticks, tick(min(v, high)))
		}
	}
	return ticks
}

// logTicks marks the powers of ten, and on a short axis 2 and 5 times them too.
func logTicks(low, high float64) (ticks []plot.Tick) {
	const short = 1e3
	if high/low < 5 {
		return roundTicks(low, high)
	}
	for exponent := math.Floor(math.Log10(low)); exponent <= math.Log10(high); exponent++ {
		for _, factor := range []float64{1, 2, 5} {
			if v := factor * math.Pow(10, exponent); v >= low && v <= high && (factor == 1 || high/low <= short) {
				ticks = append(ticks, tick(v))
			}
		}
	}
	return ticks
}

func tick(v float64) plot.Tick {
	const digits = 9 // hides the rounding error of a product
	return plot.Tick{Value: v, Label: strconv.FormatFloat(v, 'g', digits, 64)}
}
