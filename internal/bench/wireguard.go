package bench

import (
	"context"
	"crypto/ecdh"
	"crypto/rand"
	"encoding/base64"
	"fmt"
	"net"
	"net/netip"
	"os"

	"github.com/vishvananda/netlink"

	"github.com/meshd/meshd/internal/lab"
)

const wireGuardConfig = `[Interface]
PrivateKey = %s
ListenPort = 51820

[Peer]
PublicKey = %s
Endpoint = %s:51820
AllowedIPs = %s/32
`

// launchWireGuard joins two nodes with a tunnel at the default MTU.
func (t *trial) launchWireGuard(ctx context.Context) (err error) {
	var keys [2]*ecdh.PrivateKey
	for i := range keys {
		if keys[i], err = ecdh.X25519().GenerateKey(rand.Reader); err != nil {
			return err
		}
		t.addrs[i] = netip.AddrFrom4([4]byte{10, 78, 0, byte(i + 1)})
	}
	text := base64.StdEncoding.EncodeToString
	for i, n := range t.nodes {
		peer := 1 - i
		config := fmt.Sprintf(wireGuardConfig, text(keys[i].Bytes()), text(keys[peer].PublicKey().Bytes()), t.nodes[peer].Addr(), t.addrs[peer])
		if err := t.startWireGuard(ctx, n, config, t.addrs[i]); err != nil {
			return err
		}
	}
	return nil
}

func (t *trial) startWireGuard(ctx context.Context, n *lab.Node, config string, addr netip.Addr) error {
	// The device names its control socket, in a directory that all namespaces share.
	device := fmt.Sprintf("wg%d%s", os.Getpid(), n.Name())
	if err := os.WriteFile(t.path(n, ".conf"), []byte(config), 0o600); err != nil {
		return err
	}
	if err := t.startDaemon(n, "--foreground", device); err != nil {
		return err
	}
	err := t.await(ctx, func() error {
		_, err := output(ctx, n, "wg", "setconf", device, t.path(n, ".conf"))
		return err
	})
	if err != nil {
		return err
	}
	return n.Do(func() error {
		link, err := netlink.LinkByName(device)
		if err != nil {
			return err
		}
		if err := netlink.AddrAdd(link, &netlink.Addr{IPNet: &net.IPNet{IP: addr.AsSlice(), Mask: net.CIDRMask(24, 32)}}); err != nil {
			return err
		}
		return netlink.LinkSetUp(link)
	})
}
