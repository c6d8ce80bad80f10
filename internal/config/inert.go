package config

import (
	"fmt"
	"net"
	"strconv"
)

// readInert checks the keys that this version accepts but does not act on.
func readInert(t *table) {
	field(t, "multicast", new(string), choice("tree", "mesh"))
	field(t, "http", new(string), checked(checkListenAddress))
	for _, key := range []string{"multicast", "http"} {
		if t.has(key) {
			t.notef(key, "has no effect in this version of meshd")
		}
	}
}

func checkListenAddress(s string) error {
	_, port, err := net.SplitHostPort(s)
	if n, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil || n == 0 {
		return fmt.Errorf(`%q is not an address and a port; write it as in "127.0.0.1:9477"`, s)
	}
	return nil
}
