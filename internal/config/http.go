package config

import (
	"fmt"
	"net"
	"strconv"
)

func checkListenAddress(s string) error {
	_, port, err := net.SplitHostPort(s)
	if n, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil || n == 0 {
		return fmt.Errorf(`%q is not an address and a port; write it as in "127.0.0.1:9477"`, s)
	}
	return nil
}
