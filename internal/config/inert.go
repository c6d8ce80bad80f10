package config

import (
	"fmt"
	"net"
	"strconv"

	"github.com/meshd/meshd/internal/strict"
)

// readInert checks the keys that this version accepts but does not act on.
func readInert(t *strict.Table) {
	strict.Field(t, "multicast", new(string), strict.Choice("tree", "mesh"))
	strict.Field(t, "http", new(string), strict.Checked(checkListenAddress))
	for _, key := range []string{"multicast", "http"} {
		if t.Has(key) {
			t.Notef(key, "has no effect in this version of meshd")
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
