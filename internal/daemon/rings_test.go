package daemon

import (
	"testing"

	"github.com/meshd/meshd/internal/config"
)

func TestOnlyTheFirstWiresGetRings(t *testing.T) {
	budget := new(ringBudget)
	for i, c := range []struct {
		access      config.Access
		radio, want bool
	}{
		{config.AccessAuto, true, false},
		{config.AccessTDMA, false, false},
		{config.AccessAuto, false, true},
		{config.AccessWire, true, true},
		{config.AccessWire, false, false},
	} {
		wanted := budget.wanted(c.access)
		if first, reopened := wanted(c.radio), wanted(c.radio); first != c.want || reopened != c.want {
			t.Errorf("interface %d: %v, and then %v; want %v", i, first, reopened, c.want)
		}
	}
}
