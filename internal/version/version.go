// Package version says which build of meshd this is.
package version

import (
	"runtime/debug"
	"strings"
)

// stamp is set by the Makefile, so that a program and its package agree.
var stamp string

// String returns the version that the Makefile gave the build, or else the one
// that the go command did: a tag, a pseudo-version naming the commit, or "devel".
func String() string {
	if stamp != "" {
		return stamp
	}
	info, ok := debug.ReadBuildInfo()
	if !ok || info.Main.Version == "" || info.Main.Version == "(devel)" {
		return "devel"
	}
	return strings.TrimPrefix(info.Main.Version, "v")
}
