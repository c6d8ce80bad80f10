package config

import (
	"github.com/meshd/meshd/internal/radiomode"
	"github.com/meshd/meshd/internal/strict"
)

// readRadioMode reads the network that meshd is to put an interface into.
func readRadioMode(t *strict.Table) radiomode.Setting {
	s := radiomode.Setting{Network: radiomode.DefaultNetwork, Channel: radiomode.DefaultChannel}
	strict.Field(t, "mode", &s.Mode, strict.Choice(radiomode.IBSS, radiomode.MeshPoint))
	strict.Field(t, "network", &s.Network, strict.Checked(radiomode.CheckNetwork))
	strict.Field(t, "channel", &s.Channel, channel)
	if t.Has("mode") {
		return s
	}
	for _, key := range []string{"network", "channel"} {
		if t.Has(key) {
			t.Errorf(key, `is not used; write mode = "ibss" or mode = "802.11s", or remove this line`)
		}
	}
	return radiomode.Setting{}
}

func channel(raw any) (radiomode.Channel, error) {
	c, err := strict.Integer[radiomode.Channel](1, 177)(raw)
	if err != nil {
		return 0, err
	}
	return c, c.Check()
}
