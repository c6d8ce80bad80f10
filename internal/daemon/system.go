package daemon

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/pkg/tun"
)

// checkCapabilities fails before anything has been changed, and even when no
// interface exists yet on which a missing CAP_NET_RAW would show.
func checkCapabilities() error {
	var sets [2]unix.CapUserData
	if err := unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &sets[0]); err != nil {
		return fmt.Errorf("read the process's capabilities: %w", err)
	}
	var missing []string
	if sets[0].Effective&(1<<unix.CAP_NET_ADMIN) == 0 {
		missing = append(missing, "CAP_NET_ADMIN to create its TUN device")
	}
	if sets[0].Effective&(1<<unix.CAP_NET_RAW) == 0 {
		missing = append(missing, "CAP_NET_RAW to send frames")
	}
	if missing == nil {
		return nil
	}
	return fmt.Errorf("it needs %s; run it as root or through its systemd unit", strings.Join(missing, " and "))
}

func createTUN(cfg *config.Config) (*tun.Device, error) {
	var carriers []string
	for _, ifc := range cfg.Interfaces {
		if ifc.Tunnel == nil {
			carriers = append(carriers, ifc.Name)
		}
	}
	device, err := tun.Create(tun.Config{
		Name: cfg.TUN, MTU: cfg.MTU, Addresses: cfg.Addresses, Table: cfg.ExportTable,
		ClaimGroups: cfg.MulticastRoute, Carriers: carriers,
	})
	switch {
	case errors.Is(err, tun.ErrNameTaken):
		return nil, fmt.Errorf("an interface named %s exists already; stop what uses it, or set tun to another name", cfg.TUN)
	case errors.Is(err, os.ErrNotExist), errors.Is(err, unix.ENODEV):
		return nil, errors.New("/dev/net/tun is not available; run `modprobe tun`, or pass the device into the container")
	case errors.Is(err, unix.EACCES):
		return nil, fmt.Errorf("%w; run `chmod 666 /dev/net/tun`, as udev would", err)
	}
	return device, err
}
