package config

import (
	"fmt"
	"math"
	"os/user"
	"strconv"
	"strings"

	"github.com/meshd/meshd/internal/strict"
)

func parseGroup(s string) (string, error) {
	if s == "" || !printable(s) || strings.ContainsAny(s, ": ") || s[0] == '-' {
		return "", fmt.Errorf("%q is not a group; give a name from /etc/group, or a number", s)
	}
	return s, nil
}

// GroupID returns the number of a group that is given by name or number.
func GroupID(group string) (uint32, error) {
	number := group
	if found, err := user.LookupGroup(group); err == nil {
		number = found.Gid
	}
	id, err := strconv.ParseUint(number, 10, 32)
	if err != nil || id == math.MaxUint32 { // which means "no group" to the kernel
		return 0, fmt.Errorf("there is no group %q in /etc/group; create it, or give its number", group)
	}
	return uint32(id), nil
}

// checkGroup only warns, since a missing group must not keep a node off the mesh.
func checkGroup(t *strict.Table, c *Config) {
	if c.ReadGroup == "" {
		return
	}
	if _, err := GroupID(c.ReadGroup); err != nil {
		t.Notef("read_group", "%v", err)
	}
}
