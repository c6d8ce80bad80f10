package manual_test

import (
	"os"
	"regexp"
	"slices"
	"testing"
)

func TestTheAPIHasTheDocumentedResources(t *testing.T) {
	resources := func(file string) []string {
		text, err := os.ReadFile(file)
		must(t, err)
		return slices.Compact(slices.Sorted(slices.Values(regexp.MustCompile(`/v1/\w+`).FindAllString(string(text), -1))))
	}
	served, documented := resources("internal/control/protocol.go"), resources("docs/api.md")
	if !slices.Equal(served, documented) {
		t.Errorf("meshd serves %v\nthe manual has %v", served, documented)
	}
	enough(t, "resources", len(served), 10)
}
