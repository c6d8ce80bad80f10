package config

import (
	"fmt"
	"net"
	"strconv"

	"github.com/meshd/meshd/internal/strict"
)

// readInert checks the keys that this version accepts but does not act on.
func readInert(t *strict.Table) {
	strict.Field(t, "http", new(string), strict.Checked(checkListenAddress))
	if t.Has("http") {
		t.Notef("http", "has no effect in this version of meshd")
	}
}

func checkListenAddress(s string) error {
	_, port, err := net.SplitHostPort(s)
	if n, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil || n == 0 {
		return fmt.Errorf(`%q is not an address and a port; write it as in "127.0.0.1:9477"`, s)
	}
	return nil
}
