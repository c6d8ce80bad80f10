package config

import (
	"fmt"
	"net"
	"strconv"
	"strings"
)

// maxMetres bounds a local coordinate by the Earth's circumference.
const maxMetres = 40e6

// readInert checks the keys that this version accepts but does not act on.
func readInert(t *table) {
	checkPosition(t)
	field(t, "multicast", new(string), choice("tree", "mesh"))
	field(t, "http", new(string), checked(checkListenAddress))
	for _, key := range []string{"position", "multicast", "http"} {
		if t.has(key) {
			t.notef(key, "has no effect in this version of meshd")
		}
	}
}

func checkPosition(root *table) {
	if _, isTable := root.values["position"].(map[string]any); !isTable {
		field(root, "position", new(bool), func(raw any) (bool, error) {
			if s, ok := raw.(string); ok && strings.EqualFold(strings.TrimSpace(s), "gpsd") {
				return true, nil
			}
			return false, fmt.Errorf(`cannot be %s; write { x = 0, y = 0 } in metres, { lat = 52.5, lon = 13.4 } or "gpsd"`, describe(raw))
		})
		return
	}
	t := root.sub("position")
	if t.has("lat") || t.has("lon") {
		required(t, "lat", new(float64), number(-90, 90), "52.5")
		required(t, "lon", new(float64), number(-180, 180), "13.4")
		return
	}
	required(t, "x", new(float64), number(-maxMetres, maxMetres), "0")
	required(t, "y", new(float64), number(-maxMetres, maxMetres), "0")
}

func checkListenAddress(s string) error {
	_, port, err := net.SplitHostPort(s)
	if n, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil || n == 0 {
		return fmt.Errorf(`%q is not an address and a port; write it as in "127.0.0.1:9477"`, s)
	}
	return nil
}
