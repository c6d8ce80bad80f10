package daemon

import (
	"log/slog"
	"os"
	"strings"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/pkg/tun"
)

const hostCongestion = "/proc/sys/net/ipv4/tcp_congestion_control"

// setCongestion applies the key congestion_control. The mesh works without it.
func setCongestion(device *tun.Device, choice config.Congestion, slotted bool, log *slog.Logger) {
	text, _ := os.ReadFile(hostCongestion) // an unknown default is left alone
	host := strings.TrimSpace(string(text))
	name := choice.For(host, slotted)
	if name == "" {
		return
	}
	if err := device.SetCongestion(name); err != nil {
		log.Warn("TCP through the mesh keeps the host's congestion control; see net.ipv4.tcp_available_congestion_control", "wanted", name, "reason", err)
		return
	}
	log.Info("TCP through the mesh has a congestion control of its own; congestion_control sets it", "mesh", name, "host", host)
}
