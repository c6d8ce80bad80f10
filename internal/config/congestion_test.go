package config

import "testing"

func TestCongestionReplacesOnlyBBROnSlotsUnlessNamed(t *testing.T) {
	for _, c := range []struct {
		choice     Congestion
		host, want string
		slotted    bool
	}{
		{CongestionAuto, "bbr", "cubic", true},
		{CongestionAuto, "bbr", "", false},
		{CongestionAuto, "reno", "", true},
		{CongestionHost, "bbr", "", true},
		{"reno", "cubic", "reno", false},
	} {
		if got := c.choice.For(c.host, c.slotted); got != c.want {
			t.Errorf("%+v gives %q", c, got)
		}
	}
}
