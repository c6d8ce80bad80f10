// Package version says which build of meshd this is.
package version

import "runtime/debug"

// String returns the module version that the go command stamped into the
// binary: a tag, a pseudo-version naming the commit, or "devel".
func String() string {
	info, ok := debug.ReadBuildInfo()
	if !ok || info.Main.Version == "" || info.Main.Version == "(devel)" {
		return "devel"
	}
	return info.Main.Version
}
