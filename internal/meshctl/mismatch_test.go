package meshctl

import (
	"strings"
	"testing"

	"github.com/meshd/meshd/internal/api"
)

func TestMismatchesAreNamedAndEscaped(t *testing.T) {
	const differs = "access \x1b[2J, not scr"
	status := api.Status{Interfaces: []api.Interface{{Name: "wlan0", Access: "scr", Mismatches: []api.Mismatch{{Name: "barn", Differs: differs}}}}}
	for _, text := range []string{formatStatus(status), formatNeighbors([]api.Neighbor{{Name: "barn", Access: "scr", Differs: differs}})} {
		if !strings.Contains(text, "barn") || !strings.Contains(text, "has access") || strings.Contains(text, "\x1b") {
			t.Errorf("got %q", text)
		}
	}
}

func TestStatusShowsTheClockOfEverySlottedMethod(t *testing.T) {
	for _, access := range []string{"tdma", "scr", "cells"} {
		if text := formatStatus(api.Status{Synced: true, Interfaces: []api.Interface{{Access: access}}}); !strings.Contains(text, "in sync") {
			t.Errorf("%s: got %q", access, text)
		}
	}
}
