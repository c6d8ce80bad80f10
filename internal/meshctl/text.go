package meshctl

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

func pathText(names ...string) string { return strings.Join(names, " > ") }

func listText[T fmt.Stringer](items []T) string {
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = item.String()
	}
	return strings.Join(texts, ", ")
}

// microsText writes microseconds in ASCII, which every serial console shows.
func microsText(us int64) string {
	return strings.Replace((time.Duration(us) * time.Microsecond).String(), "µ", "u", 1)
}

// decimalText writes x with at most three decimals.
func decimalText(x float64) string {
	return strings.TrimSuffix(strings.TrimRight(strconv.FormatFloat(x, 'f', 3, 64), "0"), ".")
}

func percentText(share float64) string { return strconv.FormatFloat(100*share, 'f', 0, 64) + "%" }

// lossText is fine enough to compare with the promise of 0.5%.
func lossText(share float64) string { return decimalText(100*share) + "%" }

func millisText(ms float64) string { return decimalText(ms) + "ms" }

func hopsText(hops int) string {
	if hops == 1 {
		return "1 hop"
	}
	return strconv.Itoa(hops) + " hops"
}

// estimateNote explains the mark on the figures of a reservation.
const estimateNote = "~ marks an estimate: the path has a csma link, which has no slots.\n"

// estimate marks a text, unless it is empty or certain.
func estimate(text string, estimated bool) string {
	if estimated && text != "" {
		return "~" + text
	}
	return text
}

// optional and nonZero give no text for a value that is not set.
func optional[T any](v *T, text func(T) string) string {
	if v == nil {
		return ""
	}
	return text(*v)
}

func nonZero[T comparable](v T, text func(T) string) string {
	var zero T
	if v == zero {
		return ""
	}
	return text(v)
}
