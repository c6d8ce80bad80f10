package config

import (
	"fmt"
	"time"

	"github.com/meshd/meshd/internal/strict"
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
func readReadings(t *strict.Table, c *Config) {
	r := &c.Readings
	if strict.Field(t, "battery", &r.Battery, battery) {
		c.KernelBattery = strict.IsWord(t.Raw("battery"), "auto")
	}
	strict.Field(t, "trust", &r.Trust, strict.Optional(strict.Number(0, 1)))
	strict.Field(t, "receive_fraction", &r.ReceiveFraction, strict.Number(0, 1))
	if doze := t.Sub("doze"); doze != nil {
		r.Doze = readDoze(doze)
	}
}

// battery reads a fixed charge, which is nil for either word.
func battery(raw any) (charge *float64, err error) {
	if strict.IsWord(raw, "auto") || strict.IsWord(raw, "mains") {
		return charge, nil
	}
	if charge, err = strict.Optional(strict.Number(0, 1))(raw); err != nil {
		return nil, fmt.Errorf(`cannot be %s; write "auto", "mains" or a charge from 0 to 1, such as 0.8`, strict.Describe(raw))
	}
	return charge, nil
}

func readDoze(t *strict.Table) nodestate.Doze {
	var d nodestate.Doze
	hasPeriod := strict.Required(t, "period", &d.Period, strict.Duration(minAwake+minDozeSpan, maxDozePeriod), `"1s"`)
	strict.Required(t, "awake", &d.Awake, strict.Duration(minAwake, maxDozePeriod), `"200ms"`)
	if hasPeriod && d.Awake > d.Period-minDozeSpan {
		t.Errorf("awake", "%v leaves no sleep in a period of %v; write at most %v", d.Awake, d.Period, d.Period-minDozeSpan)
	}
	return d
}
