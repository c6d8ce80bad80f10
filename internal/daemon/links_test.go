package daemon

import (
	"testing"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/daemon/linkwatch"
	"github.com/meshd/meshd/pkg/linklayer"
)

func TestOnlySlotsWantRealtimePriority(t *testing.T) {
	cable, radio := linkwatch.State{Port: new(linklayer.Port)}, linkwatch.State{Port: new(linklayer.Port), Radio: true}
	for _, c := range []struct {
		access config.Access
		state  linkwatch.State
		want   bool
	}{
		{config.AccessTDMA, cable, true},
		{config.AccessCSMA, radio, false},
		{config.AccessWire, linkwatch.State{}, false},
		{config.AccessAuto, radio, true},
		{config.AccessAuto, cable, false},
		{config.AccessAuto, linkwatch.State{}, true},
	} {
		if got := (links{{Interface: config.Interface{Access: c.access}, first: c.state}}).maySlot(); got != c.want {
			t.Errorf("%s on %+v: got %v", c.access, c.state, got)
		}
	}
}
