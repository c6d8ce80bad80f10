package daemon

import (
	"log/slog"
	"net"

	"github.com/vishvananda/netlink"

	"github.com/meshd/meshd/pkg/tun"
)

// logGroupRoutes says so if the multicast of programs that name no interface
// passes the mesh by, since nothing else would show that.
func logGroupRoutes(log *slog.Logger, device *tun.Device) {
	var elsewhere []any
	for _, example := range [...]struct{ family, group string }{{"ipv4", "239.0.0.1"}, {"ipv6", "ff05::100"}} {
		routes, err := netlink.RouteGet(net.ParseIP(example.group))
		if err != nil || len(routes) == 0 || routes[0].LinkIndex == device.Index() {
			continue
		}
		if link, err := netlink.LinkByIndex(routes[0].LinkIndex); err == nil {
			elsewhere = append(elsewhere, slog.String(example.family, link.Attrs().Name))
		}
	}
	if elsewhere != nil {
		log.Info("programs that name no interface keep using another for multicast; multicast_route = true gives them the mesh", elsewhere...)
	}
}
