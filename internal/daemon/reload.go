package daemon

import (
	"context"
	"reflect"
	"slices"
	"strings"

	"github.com/meshd/meshd/internal/config"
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
	check("interface", slices.Equal(a.Interfaces, b.Interfaces))
	check("flow", reflect.DeepEqual(a.Flows, b.Flows))
	return keys
}
