package manual_test

import (
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"testing"
)

func TestLinksResolve(t *testing.T) {
	pages, checked := allPages(t), 0
	linked := map[string]bool{}
	for _, p := range pages {
		for _, link := range p.links {
			u, err := url.Parse(link.text)
			if must(t, err); u.IsAbs() {
				continue
			}
			checked++
			target := p.file
			if u.Path != "" {
				target = filepath.Join(filepath.Dir(p.file), u.Path)
				linked[target] = true
			}
			if _, err := os.Stat(target); err != nil {
				t.Errorf("%v: %v", link, err)
			} else if u.Fragment != "" && !slices.Contains(readPage(t, target).anchors, u.Fragment) {
				t.Errorf("%v: %s has no heading for #%s", link, target, u.Fragment)
			}
		}
	}
	enough(t, "links", checked, 100)
	for _, p := range pages[1:] {
		if !linked[p.file] {
			t.Errorf("no page links to %s", p.file)
		}
	}
}
