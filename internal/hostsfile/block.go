package hostsfile

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/meshd/meshd/internal/routing"
)

var (
	// label is one word of a domain name. Without a dot, a node cannot stand in
	// for a host of the Internet.
	label = regexp.MustCompile(`^[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?$`)
	// special names mean something to resolvers or to proxy and tunnel
	// discovery, or read as an address.
	special = regexp.MustCompile(`^(localhost[46]?|localdomain|broadcasthost|ip6-.*|wpad|isatap|[0-9]+|0x[0-9a-f]*)$`)
)

// splice returns text with the owner's block replaced, at its end. Every line
// of the block is marked, so a lost end line or an entry that someone typed
// into the block costs no line of theirs.
func splice(text, owner string, hosts []routing.Host) string {
	mark := "# meshd " + owner
	begin, end := mark+" begin", mark+" end"
	var rest strings.Builder
	taken := map[string]bool{}
	for line := range strings.Lines(text) {
		if s := strings.TrimSpace(line); s == begin || s == end || strings.HasSuffix(s, "\t"+mark) {
			continue
		}
		rest.WriteString(line)
		entry, _, _ := strings.Cut(line, "#")
		for word := range strings.FieldsSeq(strings.ToLower(entry)) {
			taken[word] = true
		}
	}
	block, kept := entries(hosts, taken, mark), rest.String()
	if block == "" {
		return kept
	}
	if kept != "" && !strings.HasSuffix(kept, "\n") {
		kept += "\n"
	}
	return kept + begin + "\n" + block + end + "\n"
}

// entries writes the hosts whose names are harmless and not taken. Dots become
// hyphens, unless that gives the name of another node.
func entries(hosts []routing.Host, taken map[string]bool, mark string) string {
	holder := map[string]string{}
	for _, h := range hosts {
		if name := undotted(h.Name); holder[name] == "" || name == h.Name {
			holder[name] = h.Name
		}
	}
	var b strings.Builder
	for _, h := range hosts {
		name := undotted(h.Name)
		if holder[name] == h.Name && !taken[name] && label.MatchString(name) && !special.MatchString(name) &&
			h.Addr.IsGlobalUnicast() && h.Addr.Zone() == "" {
			fmt.Fprintf(&b, "%v\t%s\t%s\n", h.Addr, name, mark)
		}
	}
	return b.String()
}

func undotted(name string) string { return strings.ReplaceAll(name, ".", "-") }
