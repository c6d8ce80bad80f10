package config

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/meshd/meshd/internal/strict"
)

// A Congestion is the kernel's name for a congestion control, or one of the words below.
type Congestion string

// The choices that are not the kernel's.
const (
	CongestionAuto Congestion = "auto"
	CongestionHost Congestion = "host"
)

var congestionName = regexp.MustCompile(`^[a-z0-9_]{1,15}$`)

var congestion = strict.Text(func(s string) (Congestion, error) {
	if s = strings.ToLower(s); !congestionName.MatchString(s) {
		return "", fmt.Errorf(`%q is not a congestion control; write "auto", "host" or a name such as "cubic"`, s)
	}
	return Congestion(s), nil
})

// For returns the congestion control to put in place of the host's default, or "".
//
// BBR sizes its window by the shortest round trip of the last ten seconds. A
// transfer starts in free slots and goes on in leases, where the round trip is
// many times as long, so BBR leaves half of them empty.
func (c Congestion) For(hostDefault string, slotted bool) string {
	switch {
	case c == CongestionAuto && slotted && strings.HasPrefix(hostDefault, "bbr"):
		return "cubic"
	case c == CongestionAuto, c == CongestionHost:
		return ""
	}
	return string(c)
}
