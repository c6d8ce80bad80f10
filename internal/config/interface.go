package config

import (
	"fmt"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/strict"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	maxInterfaces = 64
	minLinkRate   = unit.Kbit
	maxLinkRate   = 1000 * unit.Gbit
)

func readInterfaces(root *strict.Table, tun string) []Interface {
	const fix = `[[interface]] and under it a line such as name = "wlan0"`
	devices, tunnels := root.Entries("interface"), root.Entries("tunnel")
	if written, ok := root.Raw("tunnel").([]any); !root.Has("tunnel") || ok && len(written) == 0 {
		root.Require("interface", fix)
		if written, ok := root.Raw("interface").([]any); ok && len(written) == 0 {
			root.Errorf("interface", "is empty; replace it with %s", fix)
		}
	}
	var all []Interface
	firstLine := map[string]int{}
	for i, t := range slices.Concat(devices, tunnels) {
		var ifc Interface
		if i < len(devices) {
			ifc = readInterface(t)
			readCells(root, t, &ifc)
		} else {
			ifc = readTunnel(t, all[len(devices):])
		}
		switch {
		case i == maxInterfaces:
			t.Errorf("name", "a node has at most %d interfaces and tunnels; remove this one and those below it", maxInterfaces)
		case ifc.Name == "": // reported already
		case ifc.Name == tun:
			t.Errorf("name", "%q is meshd's own TUN device; name the radio or cable that carries the mesh", ifc.Name)
		case firstLine[ifc.Name] != 0:
			t.Errorf("name", "%q is already on line %d; list each interface once", ifc.Name, firstLine[ifc.Name])
		default:
			firstLine[ifc.Name] = t.LineOf("name")
		}
		all = append(all, ifc)
	}
	return all
}

func readInterface(t *strict.Table) Interface {
	ifc := Interface{Access: AccessAuto}
	strict.Required(t, "name", &ifc.Name, strict.Checked(checkDevice), `"wlan0"`)
	strict.Field(t, "access", &ifc.Access, access)
	strict.Field(t, "rate", &ifc.Rate, strict.TextOrNumber(parseLinkRate))
	strict.Field(t, "cost", &ifc.Cost, cost)
	ifc.Radio = readRadioMode(t)
	strict.Field(t, "receive", &ifc.Receive, strict.Boolean)
	strict.Field(t, "short_frames", &ifc.ShortFrames, strict.Boolean)
	if ifc.Receive && ifc.Access != AccessSCR {
		t.Errorf("receive", `only scr has receive channels; write access = "scr", or remove the key`)
	}
	return ifc
}

func cost(raw any) (time.Duration, error) {
	return strict.Duration(time.Microsecond, nodestate.MaxDelay)(raw)
}

func access(raw any) (Access, error) {
	return strict.Choice(AccessAuto, AccessWire, AccessCSMA, AccessTDMA, AccessSCR, AccessCells)(raw)
}

func parseLinkRate(s string) (unit.Rate, error) {
	r, err := unit.ParseRate(s)
	if err == nil && (r < minLinkRate || r > maxLinkRate) {
		return 0, fmt.Errorf("%v is not the rate of a link; write %v to %v, or remove the key", r, minLinkRate, maxLinkRate)
	}
	return r, err
}
