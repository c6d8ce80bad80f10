package config

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/qosroute"
)

// A setting is a key of the file.
type setting struct {
	key string
	// take gives c the value that from has. It changes nothing that c points to.
	take func(c, from *Config)
}

func field[T any](key string, of func(*Config) *T) setting {
	return setting{key, func(c, from *Config) { *of(c) = *of(from) }}
}

// liveSettings can change while meshd runs.
var liveSettings = []setting{
	field("name", func(c *Config) *string { return &c.Name }),
	{"addresses", func(c, from *Config) {
		// A new key or name must not move an address that is in use.
		if !c.Derived || !from.Derived {
			takeAddresses(c, from)
		}
	}},
	{"announce", func(c, from *Config) { c.Announce = from.Announce }},
	{"key_file", func(c, from *Config) {
		// A copy from the start may be older than what has been read since.
		if from.KeyCopy == nil || c.KeyCopy != nil && !slices.Equal(c.Keys(), from.Keys()) {
			takeKeys(c, from)
		}
	}},
	field("best_effort_share", func(c *Config) *float64 { return &c.BestEffortShare }),
	field("discovery", func(c *Config) *Discovery { return &c.Discovery }),
	field("unicast", func(c *Config) *Unicast { return &c.Unicast }),
	field("multicast", func(c *Config) *Multicast { return &c.Multicast }),
	{"multicast_rate", func(c, from *Config) { c.MulticastRate = from.MulticastRate }},
	{"broadcast_rate", func(c, from *Config) { c.BroadcastRate = from.BroadcastRate }},
	{"position", takePosition},
	field("gpsd", func(c *Config) *string { return &c.GPSD }),
	field("velocity", func(c *Config) **nodestate.Fix { return &c.Readings.Fix }),
	field("propagation", func(c *Config) **nodestate.Propagation { return &c.Readings.Propagation }),
	field("infer_links", func(c *Config) *bool { return &c.InferLinks }),
	{"battery", func(c, from *Config) { c.KernelBattery, c.Readings.Battery = from.KernelBattery, from.Readings.Battery }},
	field("receive_fraction", func(c *Config) *float64 { return &c.Readings.ReceiveFraction }),
	field("trust", func(c *Config) **float64 { return &c.Readings.Trust }),
	field("doze", func(c *Config) *nodestate.Doze { return &c.Readings.Doze }),
	field("gateway_check", func(c *Config) *GatewayCheck { return &c.GatewayCheck }),
	field("hosts_file", func(c *Config) *string { return &c.HostsFile }),
	field("import", func(c *Config) *[]Import { return &c.Imports }),
	field("metrics", func(c *Config) *map[string]qosroute.Mix { return &c.Mixes }),
	field("rule", func(c *Config) *[]Rule { return &c.Rules }),
	field("flow", func(c *Config) *[]api.FlowSpec { return &c.Flows }),
	ofEach("interface.rate", devices, takeRate),
	ofEach("interface.cost", devices, takeCost),
	ofEach("interface.receive", devices, func(i *Interface, from Interface) {
		if i.Access == from.Access {
			i.Receive = from.Receive
		}
	}),
	ofEach("tunnel.rate", tunnels, takeRate),
	ofEach("tunnel.cost", tunnels, takeCost),
}

// fixedSettings hold until the next start.
var fixedSettings = []setting{
	{"addresses", takeAddresses},
	{"key_file", takeKeys},
	field("tun", func(c *Config) *string { return &c.TUN }),
	field("mtu", func(c *Config) *int { return &c.MTU }),
	field("socket", func(c *Config) *string { return &c.Socket }),
	field("read_group", func(c *Config) *string { return &c.ReadGroup }),
	field("state_dir", func(c *Config) *string { return &c.StateDir }),
	field("http", func(c *Config) *string { return &c.HTTP }),
	field("clock", func(c *Config) *Clock { return &c.Clock }),
	field("multicast_route", func(c *Config) *bool { return &c.MulticastRoute }),
	field("export_table", func(c *Config) *uint32 { return &c.ExportTable }),
	field("congestion_control", func(c *Config) *Congestion { return &c.Congestion }),
	{"interface", func(c, from *Config) { c.Interfaces = slices.Concat(devices(from), tunnels(c)) }},
	{"tunnel", func(c, from *Config) { c.Interfaces = slices.Concat(devices(c), tunnels(from)) }},
}

// Reload returns the config that a node which runs on c has after reading next,
// and says which keys that changes and which must wait for a restart.
func (c *Config) Reload(next *Config) (*Config, api.Reload) {
	running, applied := c.take(liveSettings, next)
	_, waiting := running.take(fixedSettings, next)
	notes := slices.Clone(next.Notes)
	if slices.Contains(waiting, "addresses") {
		notes = append(notes, fmt.Sprintf(`a restart will move this node's derived address to %v; to keep it, write addresses = ["%v"]`,
			next.Addresses[0], running.Addresses[0]))
	}
	if slices.Contains(waiting, "key_file") {
		notes = append(notes, fmt.Sprintf("meshd may not read %s, and systemd copies it only at the start; restart, or let meshd's user read it and reload",
			next.KeyCopy.Original))
	}
	return running, api.Reload{Applied: applied, NeedRestart: waiting, Notes: notes}
}

// take returns a copy of c with some settings of from, and the keys of those that differed.
func (c *Config) take(settings []setting, from *Config) (taken *Config, keys []string) {
	taken = new(*c)
	for _, s := range settings {
		before := *taken
		if s.take(taken, from); !reflect.DeepEqual(&before, taken) {
			keys = append(keys, s.key)
		}
	}
	return taken, keys
}

func takeAddresses(c, from *Config) { c.Addresses, c.Derived = from.Addresses, from.Derived }

func takeKeys(c, from *Config) {
	c.KeyFile, c.Key, c.OtherKeys, c.KeyCopy = from.KeyFile, from.Key, from.OtherKeys, from.KeyCopy
}

// takePosition leaves the velocity and gpsd's address to their own keys, unless
// the position gets another source.
func takePosition(c, from *Config) {
	if (c.GPSD == "") != (from.GPSD == "") {
		c.GPSD = from.GPSD
	}
	fix := from.Readings.Fix
	if fix != nil && c.Readings.Fix != nil {
		fix = &nodestate.Fix{Position: fix.Position, Velocity: c.Readings.Fix.Velocity}
	}
	c.Readings.Fix = fix
}

// ofEach is a key of the interfaces of one kind. They are told apart by name.
func ofEach(key string, kind func(*Config) []Interface, take func(i *Interface, from Interface)) setting {
	return setting{key, func(c, from *Config) {
		c.Interfaces = slices.Clone(c.Interfaces)
		own := kind(c)
		for _, next := range kind(from) {
			if i := slices.IndexFunc(own, func(i Interface) bool { return i.Name == next.Name }); i >= 0 {
				take(&own[i], next)
			}
		}
	}}
}

func takeRate(i *Interface, from Interface) { i.Rate = from.Rate }
func takeCost(i *Interface, from Interface) { i.Cost = from.Cost }

// devices and tunnels return the two parts of c.Interfaces, without copying.
func devices(c *Config) []Interface { return c.Interfaces[:len(c.Interfaces)-len(tunnels(c))] }

func tunnels(c *Config) []Interface {
	if first := slices.IndexFunc(c.Interfaces, func(i Interface) bool { return i.Tunnel != nil }); first >= 0 {
		return c.Interfaces[first:]
	}
	return nil
}
