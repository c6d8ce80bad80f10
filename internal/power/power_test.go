package power

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"testing/fstest"
)

// sysfs makes one supply from each list of attribute=value.
func sysfs(supplies []string) fstest.MapFS {
	sys := fstest.MapFS{}
	for i, s := range supplies {
		for pair := range strings.FieldsSeq(s) {
			name, value, _ := strings.Cut(pair, "=")
			sys[fmt.Sprintf("class/power_supply/s%d/%s", i, name)] = &fstest.MapFile{Data: []byte(value + "\n")}
		}
	}
	return sys
}

func TestCharge(t *testing.T) {
	const mains, draining = -1, "type=Battery status=Discharging "
	for name, c := range map[string]struct {
		supplies []string
		want     float64
	}{
		"no class":        {nil, mains},
		"unplugged":       {[]string{"type=Mains online=0", draining + "capacity=42"}, 0.42},
		"plugged in":      {[]string{"type=USB online=2", "type=Battery status=Unknown capacity=42"}, mains},
		"charging":        {[]string{"type=Battery status=Charging capacity=42"}, mains},
		"weak charger":    {[]string{"type=Mains online=1", draining + "capacity=42"}, 0.42},
		"gauge alone":     {[]string{"type=Battery capacity=0"}, 0},
		"a mouse":         {[]string{draining + "scope=Device capacity=5"}, mains},
		"empty bay":       {[]string{"type=Battery present=0 capacity=0"}, mains},
		"in amp-hours":    {[]string{draining + "capacity=-1 charge_now=1 charge_full=4"}, 0.25},
		"overfull":        {[]string{draining + "capacity=104"}, 1},
		"unreadable":      {[]string{draining + "capacity=NaN energy_now=3 energy_full=0"}, mains},
		"large and small": {[]string{draining + "energy_now=0 energy_full=10", "type=Battery status=Full energy_now=30 energy_full=30"}, 0.75},
		"one of no size":  {[]string{draining + "capacity=20", "type=UPS capacity=60 energy_full=30"}, 0.4},
	} {
		got, onBattery := Charge(sysfs(c.supplies))
		if onBattery != (c.want != mains) || onBattery && math.Abs(got-c.want) > 1e-9 {
			t.Errorf("%s: got %v, %v, want %v", name, got, onBattery, c.want)
		}
	}
}
