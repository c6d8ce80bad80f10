// Package power reads a node's battery from the kernel's power supply class.
package power

import (
	"io/fs"
	"path"
	"strconv"
	"strings"
)

const class = "class/power_supply"

// Charge returns the charge left, from 0 to 1, of a host that runs on its
// batteries. It reports false on mains power, and if nothing can be read. sys
// is normally os.DirFS("/sys"). A driver may take a while to answer.
func Charge(sys fs.FS) (float64, bool) {
	entries, _ := fs.ReadDir(sys, class)
	var batteries []supply
	var fed, draining bool
	for _, e := range entries {
		s := supply{sys, path.Join(class, e.Name())}
		switch kind := s.text("type"); {
		case s.text("scope") == "Device", s.text("present") == "0": // a mouse's battery, or an empty bay
		case kind == "Battery", kind == "UPS":
			batteries = append(batteries, s)
			status := s.text("status")
			fed = fed || status == "Charging" || status == "Full"
			draining = draining || status == "Discharging"
		default:
			online, _ := s.number("online")
			fed = fed || online > 0
		}
	}
	// A battery can drain beside a charger that is too weak, such as a panel at dusk.
	if fed && !draining {
		return 0, false
	}
	return combined(batteries)
}

// combined weighs batteries by their size, if each gives it in watt-hours.
func combined(batteries []supply) (float64, bool) {
	var count, sum, size, stored float64
	sized := true
	for _, b := range batteries {
		level, ok := b.level()
		if !ok {
			continue
		}
		full, _ := b.number("energy_full")
		sized = sized && full > 0
		count, sum, size, stored = count+1, sum+level, size+full, stored+level*full
	}
	switch {
	case count == 0:
		return 0, false
	case sized:
		return stored / size, true
	}
	return sum / count, true
}

// A supply is one directory of the class.
type supply struct {
	sys fs.FS
	dir string
}

func (s supply) level() (float64, bool) {
	if percent, ok := s.number("capacity"); ok {
		return min(percent/100, 1), true
	}
	for _, quantity := range []string{"energy", "charge"} {
		now, ok := s.number(quantity + "_now")
		if full, _ := s.number(quantity + "_full"); ok && full > 0 {
			return min(now/full, 1), true
		}
	}
	return 0, false
}

func (s supply) text(attribute string) string {
	data, _ := fs.ReadFile(s.sys, path.Join(s.dir, attribute))
	return strings.TrimSpace(string(data))
}

// number refuses a negative value, by which drivers say that they do not know.
func (s supply) number(attribute string) (float64, bool) {
	n, err := strconv.ParseUint(s.text(attribute), 10, 64)
	if err != nil {
		return 0, false
	}
	return float64(n), true
}
