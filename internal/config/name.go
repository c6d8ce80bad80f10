package config

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

const (
	maxNameBytes   = 63
	maxDeviceBytes = 15 // IFNAMSIZ less the final NUL
)

// CheckName checks the name of a node.
func CheckName(name string) error {
	switch {
	case name == "":
		return errors.New("is empty; give a name, or remove the key to use the host name")
	case len(name) > maxNameBytes:
		return fmt.Errorf("is %d bytes long; shorten it to %d", len(name), maxNameBytes)
	case !printable(name):
		return fmt.Errorf("%q has a character that cannot be printed; remove it", name)
	}
	return nil
}

// checkDevice follows the kernel's dev_valid_name. It also refuses "%",
// which the kernel would take for a pattern and replace.
func checkDevice(name string) error {
	switch {
	case len(name) > maxDeviceBytes:
		return fmt.Errorf("%q is too long for a network device; give at most %d bytes", name, maxDeviceBytes)
	case name == "", name == ".", name == "..", strings.ContainsAny(name, "/:% "), !printable(name):
		return fmt.Errorf("%q cannot name a network device; give a name as `ip link` shows them, without spaces or any of / : %%", name)
	}
	return nil
}

func printable(s string) bool {
	return utf8.ValidString(s) && !strings.ContainsFunc(s, func(r rune) bool { return !unicode.IsPrint(r) })
}
