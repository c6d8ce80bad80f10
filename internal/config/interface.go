package config

import (
	"fmt"
	"slices"
	"time"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	maxInterfaces = 64
	minLinkRate   = unit.Kbit
	maxLinkRate   = 1000 * unit.Gbit
)

func readInterfaces(root *table, tun string) []Interface {
	const fix = `[[interface]] and under it a line such as name = "wlan0"`
	devices, tunnels := root.entries("interface"), root.entries("tunnel")
	if written, ok := root.values["tunnel"].([]any); !root.has("tunnel") || ok && len(written) == 0 {
		root.require("interface", fix)
		if written, ok := root.values["interface"].([]any); ok && len(written) == 0 {
			root.errorf("interface", "is empty; replace it with %s", fix)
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
			t.errorf("name", "a node has at most %d interfaces and tunnels; remove this one and those below it", maxInterfaces)
		case ifc.Name == "": // reported already
		case ifc.Name == tun:
			t.errorf("name", "%q is meshd's own TUN device; name the radio or cable that carries the mesh", ifc.Name)
		case firstLine[ifc.Name] != 0:
			t.errorf("name", "%q is already on line %d; list each interface once", ifc.Name, firstLine[ifc.Name])
		default:
			firstLine[ifc.Name] = t.lineOf("name")
		}
		all = append(all, ifc)
	}
	return all
}

func readInterface(t *table) Interface {
	ifc := Interface{Access: AccessAuto}
	required(t, "name", &ifc.Name, checked(checkDevice), `"wlan0"`)
	field(t, "access", &ifc.Access, access)
	field(t, "rate", &ifc.Rate, textOrNumber(parseLinkRate))
	field(t, "cost", &ifc.Cost, cost)
	field(t, "receive", &ifc.Receive, boolean)
	if ifc.Receive && ifc.Access != AccessSCR {
		t.errorf("receive", `only scr has receive channels; write access = "scr", or remove the key`)
	}
	return ifc
}

func cost(raw any) (time.Duration, error) {
	return duration(time.Microsecond, nodestate.MaxDelay)(raw)
}

func access(raw any) (Access, error) {
	return choice(AccessAuto, AccessWire, AccessCSMA, AccessTDMA, AccessSCR, AccessCells)(raw)
}

func parseLinkRate(s string) (unit.Rate, error) {
	r, err := unit.ParseRate(s)
	if err == nil && (r < minLinkRate || r > maxLinkRate) {
		return 0, fmt.Errorf("%v is not the rate of a link; write %v to %v, or remove the key", r, minLinkRate, maxLinkRate)
	}
	return r, err
}
