package daemon

import (
	"cmp"
	"context"
	"reflect"
	"slices"
	"strings"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/pkg/nodestate"
)

// watchReloads checks the config file on every request. The node keeps the
// config that it started with.
func watchReloads(ctx context.Context, opts Options) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-opts.Reload:
			reload(opts)
		}
	}
}

func reload(opts Options) {
	next, err := config.Load(opts.ConfigPath)
	if err != nil {
		opts.Log.Error("the config is wrong, and the running one stays in force", "reason", err)
		return
	}
	if keys := changedKeys(opts.Config, next); len(keys) > 0 {
		opts.Log.Warn("the config is valid, and its changes need a restart", "keys", strings.Join(keys, ","))
	} else {
		opts.Log.Info("the config has not changed")
	}
}

// changedKeys names the keys of the file in which two configs differ.
func changedKeys(a, b *config.Config) []string {
	var keys []string
	check := func(key string, same bool) {
		if !same {
			keys = append(keys, key)
		}
	}
	check("name", a.Name == b.Name)
	check("addresses", slices.Equal(a.Addresses, b.Addresses))
	check("announce", slices.Equal(a.Announce, b.Announce))
	check("key_file", a.Key == b.Key)
	check("tun", a.TUN == b.TUN)
	check("mtu", a.MTU == b.MTU)
	check("socket", a.Socket == b.Socket)
	check("state_dir", a.StateDir == b.StateDir)
	check("clock", a.Clock == b.Clock)
	check("best_effort_share", a.BestEffortShare == b.BestEffortShare)
	check("discovery", a.Discovery == b.Discovery)
	check("unicast", a.Unicast == b.Unicast)
	compareReadings(a, b, check)
	check("export_table", a.ExportTable == b.ExportTable)
	check("gateway_check", a.GatewayCheck == b.GatewayCheck)
	check("hosts_file", a.HostsFile == b.HostsFile)
	check("import", reflect.DeepEqual(a.Imports, b.Imports))
	devicesA, tunnelsA := splitTunnels(a.Interfaces)
	devicesB, tunnelsB := splitTunnels(b.Interfaces)
	check("interface", slices.Equal(devicesA, devicesB))
	check("tunnel", reflect.DeepEqual(tunnelsA, tunnelsB))
	check("metrics", reflect.DeepEqual(a.Mixes, b.Mixes))
	check("rule", reflect.DeepEqual(a.Rules, b.Rules))
	check("flow", reflect.DeepEqual(a.Flows, b.Flows))
	return keys
}

func compareReadings(a, b *config.Config, check func(key string, same bool)) {
	ra, rb := a.Readings, b.Readings
	fixA, fixB := cmp.Or(ra.Fix, new(nodestate.Fix)), cmp.Or(rb.Fix, new(nodestate.Fix))
	sameSource := (ra.Fix == nil) == (rb.Fix == nil) && (a.GPSD == "") == (b.GPSD == "")
	check("position", sameSource && fixA.Position == fixB.Position)
	check("gpsd", !sameSource || a.GPSD == b.GPSD)
	check("velocity", fixA.Velocity == fixB.Velocity)
	check("propagation", reflect.DeepEqual(ra.Propagation, rb.Propagation))
	check("infer_links", a.InferLinks == b.InferLinks)
	check("battery", a.KernelBattery == b.KernelBattery && reflect.DeepEqual(ra.Battery, rb.Battery))
	check("receive_fraction", ra.ReceiveFraction == rb.ReceiveFraction)
	check("trust", reflect.DeepEqual(ra.Trust, rb.Trust))
	check("doze", ra.Doze == rb.Doze)
}

func splitTunnels(all []config.Interface) (devices, tunnels []config.Interface) {
	for _, ifc := range all {
		if ifc.Tunnel == nil {
			devices = append(devices, ifc)
		} else {
			tunnels = append(tunnels, ifc)
		}
	}
	return devices, tunnels
}
