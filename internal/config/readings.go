package config

import (
	"fmt"
	"time"

	"github.com/meshd/meshd/pkg/nodestate"
)

const (
	maxDozePeriod = 10 * time.Minute
	// minAwake spans a whole slot frame, so that each link's slots come round.
	minAwake = 50 * time.Millisecond
	// minDozeSpan is the least time asleep.
	minDozeSpan = time.Millisecond
)

// readReadings reads what the node says of itself besides its place.
func readReadings(t *table, c *Config) {
	r := &c.Readings
	if field(t, "battery", &r.Battery, battery) {
		c.KernelBattery = isWord(t.values["battery"], "auto")
	}
	field(t, "trust", &r.Trust, optional(number(0, 1)))
	field(t, "receive_fraction", &r.ReceiveFraction, number(0, 1))
	if doze := t.sub("doze"); doze != nil {
		r.Doze = readDoze(doze)
	}
}

// battery reads a fixed charge, which is nil for either word.
func battery(raw any) (charge *float64, err error) {
	if isWord(raw, "auto") || isWord(raw, "mains") {
		return charge, nil
	}
	if charge, err = optional(number(0, 1))(raw); err != nil {
		return nil, fmt.Errorf(`cannot be %s; write "auto", "mains" or a charge from 0 to 1, such as 0.8`, describe(raw))
	}
	return charge, nil
}

func readDoze(t *table) nodestate.Doze {
	var d nodestate.Doze
	hasPeriod := required(t, "period", &d.Period, duration(minAwake+minDozeSpan, maxDozePeriod), `"1s"`)
	required(t, "awake", &d.Awake, duration(minAwake, maxDozePeriod), `"200ms"`)
	if hasPeriod && d.Awake > d.Period-minDozeSpan {
		t.errorf("awake", "%v leaves no sleep in a period of %v; write at most %v", d.Awake, d.Period, d.Period-minDozeSpan)
	}
	return d
}
