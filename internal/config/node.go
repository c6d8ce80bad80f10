package config

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/meshd/meshd/internal/strict"
)

const (
	minMTU         = 1280 // IPv6 needs it
	maxMTU         = 9000
	maxSocketBytes = 107 // sun_path less the final NUL

	maxBestEffortShare = 0.9
)

// readNode reads the top of the file, and the tables under it.
func readNode(t *strict.Table) *Config {
	c := Default()
	dir := filepath.Dir(t.File())
	strict.Field(t, "name", &c.Name, strict.Checked(CheckName))
	c.Addresses = readAddresses(t)
	c.Announce = readAnnounce(t)
	strict.Required(t, "key_file", &c.KeyFile, keyPath(dir), `"/etc/meshd/mesh.key"`)
	strict.Field(t, "tun", &c.TUN, strict.Checked(checkDevice))
	strict.Field(t, "mtu", &c.MTU, strict.Integer(minMTU, maxMTU))
	if strict.Field(t, "socket", &c.Socket, filePath(dir)) && len(c.Socket) > maxSocketBytes {
		t.Errorf("socket", "the path is %d bytes long; Linux allows a socket %d, so choose a shorter one", len(c.Socket), maxSocketBytes)
	}
	strict.Field(t, "read_group", &c.ReadGroup, strict.TextOrNumber(parseGroup))
	strict.Field(t, "state_dir", &c.StateDir, filePath(dir))
	strict.Field(t, "clock", &c.Clock, strict.Choice(ClockMesh, ClockSystem))
	strict.Field(t, "best_effort_share", &c.BestEffortShare, strict.Number(0, maxBestEffortShare))
	strict.Field(t, "discovery", &c.Discovery, strict.Choice(DiscoveryAuto, DiscoveryTables, DiscoveryFlood))
	strict.Field(t, "unicast", &c.Unicast, strict.Choice(UnicastTables, UnicastMesh))
	readMulticast(t, c)
	readPlace(t, c)
	readReadings(t, c)
	readNetworks(t, c, dir)
	strict.Field(t, "http", &c.HTTP, strict.Checked(checkListenAddress))
	c.Interfaces = readInterfaces(t, c.TUN)
	c.Flows = readFlows(t, c.Addresses, c.MTU)
	c.Mixes = readMixes(t)
	c.Rules = readRules(t, c.Mixes, c.MTU)
	return c
}

// filePath reads a path, taking a relative one from dir.
func filePath(dir string) strict.Reader[string] {
	return strict.Text(func(s string) (string, error) {
		switch {
		case s == "" || !printable(s):
			return "", fmt.Errorf("%q is not a path; give one that is absolute, or relative to this file", s)
		case strings.HasPrefix(s, "~"):
			return "", fmt.Errorf("%q starts with ~, which only a shell expands; write the path in full", s)
		case filepath.IsAbs(s):
			return s, nil
		}
		return filepath.Join(dir, s), nil
	})
}

// keyPath is filePath, but keeps a key that was pasted in place of its path
// out of the log.
func keyPath(dir string) strict.Reader[string] {
	return func(raw any) (string, error) {
		if s, ok := raw.(string); ok && isKey(s) {
			return "", errors.New(pastedKey)
		}
		return filePath(dir)(raw)
	}
}
