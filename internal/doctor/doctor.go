// Package doctor finds what keeps a node from working well, and says how to mend it.
//
// Gather asks the system and the daemon, and Diagnose judges the answers without any I/O.
package doctor

import (
	"fmt"
	"slices"
)

// A Verdict is how a check came out.
type Verdict string

// The verdicts. With a Warning the mesh works, but less well than it could.
const (
	OK      Verdict = "ok"
	Warning Verdict = "warning"
	Failed  Verdict = "failed"
)

// A Finding is the outcome of one check. Scripts rely on its JSON names.
type Finding struct {
	Check string `json:"check"`
	// Interface is set if the check is of one interface.
	Interface string  `json:"interface,omitempty"`
	Verdict   Verdict `json:"verdict"`
	Detail    string  `json:"detail"`
	// Fix is set unless the verdict is OK.
	Fix string `json:"fix,omitempty"`
}

// A check names findings.
type check struct{ name, link string }

func (c check) found(v Verdict, fix, format string, args ...any) []Finding {
	return []Finding{{Check: c.name, Interface: c.link, Verdict: v, Detail: fmt.Sprintf(format, args...), Fix: fix}}
}

func (c check) ok(format string, args ...any) []Finding { return c.found(OK, "", format, args...) }

// Diagnose returns the findings of all checks that apply.
func Diagnose(f *Facts) []Finding {
	all := slices.Concat(f.config(), f.daemon(), f.capabilities(), f.priority(), f.lateness())
	for _, l := range f.Links {
		all = append(all, f.link(l)...)
	}
	return slices.Concat(all, f.forwarding(), f.key(), f.timing(), f.neighbors())
}
