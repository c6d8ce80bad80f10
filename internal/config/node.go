package config

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"
)

const (
	minMTU         = 1280 // IPv6 needs it
	maxMTU         = 9000
	maxSocketBytes = 107 // sun_path less the final NUL

	maxBestEffortShare = 0.9
)

// readNode reads the top of the file, and the tables under it.
func readNode(t *table) *Config {
	c := Default()
	dir := filepath.Dir(t.doc.file)
	field(t, "name", &c.Name, checked(checkName))
	c.Addresses = readAddresses(t)
	c.Announce = readAnnounce(t)
	required(t, "key_file", &c.KeyFile, keyPath(dir), `"/etc/meshd/mesh.key"`)
	field(t, "tun", &c.TUN, checked(checkDevice))
	field(t, "mtu", &c.MTU, integer(minMTU, maxMTU))
	if field(t, "socket", &c.Socket, filePath(dir)) && len(c.Socket) > maxSocketBytes {
		t.errorf("socket", "the path is %d bytes long; Linux allows a socket %d, so choose a shorter one", len(c.Socket), maxSocketBytes)
	}
	field(t, "state_dir", &c.StateDir, filePath(dir))
	field(t, "clock", &c.Clock, choice(ClockMesh, ClockSystem))
	field(t, "best_effort_share", &c.BestEffortShare, number(0, maxBestEffortShare))
	field(t, "discovery", &c.Discovery, choice(DiscoveryAuto, DiscoveryTables, DiscoveryFlood))
	readPlace(t, c)
	readReadings(t, c)
	readNetworks(t, c, dir)
	readInert(t)
	c.Interfaces = readInterfaces(t, c.TUN)
	c.Flows = readFlows(t, c.Addresses, c.MTU)
	c.Mixes = readMixes(t)
	c.Rules = readRules(t, c.Mixes, c.MTU)
	return c
}

// filePath reads a path, taking a relative one from dir.
func filePath(dir string) reader[string] {
	return text(func(s string) (string, error) {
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
func keyPath(dir string) reader[string] {
	return func(raw any) (string, error) {
		if s, ok := raw.(string); ok && isKey(s) {
			return "", errors.New(pastedKey)
		}
		return filePath(dir)(raw)
	}
}
