package bench

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"net/netip"
	"os"
	"strings"

	"github.com/meshd/meshd/internal/lab"
)

// launchYggdrasil peers each node of a line with the one before it, over bare
// TCP: that spares yggdrasil the second encryption of its TLS links.
func (t *trial) launchYggdrasil(ctx context.Context) error {
	listener := func(n *lab.Node) string { return fmt.Sprintf("tcp://%s:9001", n.Addr()) }
	peers := []string{}
	for i, n := range t.nodes {
		path := t.path(n, ".conf")
		if err := writeYggdrasilConfig(ctx, n, path, listener(n), peers); err != nil {
			return err
		}
		addr, err := output(ctx, n, "yggdrasil", "-useconffile", path, "-address")
		if err != nil {
			return err
		}
		if t.addrs[i], err = netip.ParseAddr(strings.TrimSpace(addr)); err != nil {
			return err
		}
		if err := t.startDaemon(n, "-useconffile", path); err != nil {
			return err
		}
		// A peer that is called too early is not called again for a minute.
		if err := t.await(ctx, func() error { return listens(t.daemons[i].PID()) }); err != nil {
			return err
		}
		peers = []string{listener(n)}
	}
	return nil
}

func writeYggdrasilConfig(ctx context.Context, n *lab.Node, path, listen string, peers []string) error {
	defaults, err := output(ctx, n, "yggdrasil", "-genconf", "-json")
	if err != nil {
		return err
	}
	var config map[string]any
	if err := json.Unmarshal([]byte(defaults), &config); err != nil {
		return fmt.Errorf("yggdrasil -genconf: %w", err)
	}
	maps.Copy(config, map[string]any{"AdminListen": "none", "MulticastInterfaces": []string{}, "Listen": []string{listen}, "Peers": peers})
	text, err := json.Marshal(config)
	if err != nil {
		return err
	}
	return os.WriteFile(path, text, 0o600)
}

// listens returns an error unless a TCP socket listens in the namespace of a process.
func listens(pid int) error {
	const listening = " 00000000:0000 0A " // no remote end, and TCP_LISTEN
	table, err := os.ReadFile(fmt.Sprintf("/proc/%d/net/tcp", pid))
	if err == nil && !strings.Contains(string(table), listening) {
		err = fmt.Errorf("process %d does not listen", pid)
	}
	return err
}
