package meshctl

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/control"
)

func statusCommand(o *options) *cobra.Command {
	return &cobra.Command{
		Use:   "status",
		Short: "Show this node, its clock, its interfaces and what it has dropped",
		Args:  noArgs,
		RunE:  query(o, (*control.Client).Status, formatStatus),
	}
}

func formatStatus(s api.Status) string {
	t := new(table)
	t.add("Name:", s.Name)
	t.add("Addresses:", listText(s.Addresses))
	t.add("Uptime:", (time.Duration(s.UptimeS) * time.Second).String())
	if len(s.Keys) > 0 {
		t.add("Key fingerprints:", strings.Join(s.Keys, ", "))
	}
	for _, warning := range s.Warnings {
		t.add("Warning:", warning)
	}
	if !s.Synced || slices.ContainsFunc(s.Interfaces, isSlotted) {
		t.add("Mesh time:", syncText(s))
		t.add("Slot guard:", guardText(s))
	}
	for _, i := range s.Interfaces {
		if i.Cell != nil {
			t.add("Cell on "+i.Name+":", cellText(*i.Cell))
		}
		for _, m := range i.Mismatches {
			t.add("Mismatch on "+i.Name+":", m.Name+" has "+m.Differs)
		}
	}
	return strings.Join([]string{t.String(), formatInterfaces(s.Interfaces), formatDrops(s.Drops)}, "\n")
}

func isSlotted(i api.Interface) bool {
	return i.Access == "tdma" || i.Access == "scr" || i.Access == "cells"
}

func cellText(c api.Cell) string {
	text := fmt.Sprintf("number %d, rank %d of %d, virtual IDs %d", c.Number, c.Rank, c.Members, c.VirtualIDs)
	if !c.Placed {
		text += "; there is no fix, so the number comes from the node's ID"
	}
	return text
}

func syncText(s api.Status) string {
	if !s.Synced {
		return "out of sync: it has no neighbour with slots, or one whose link can carry only best effort"
	}
	return "in sync, within " + microsText(s.ClockErrorUS)
}

func guardText(s api.Status) string {
	if !s.Realtime {
		return microsText(s.GuardUS) + ", widened because meshd has no real-time priority"
	}
	return microsText(s.GuardUS) + ", at real-time priority"
}

func formatInterfaces(interfaces []api.Interface) string {
	t := newTable("INTERFACE", "STATE", "ACCESS", "RATE", "MTU", "NEIGHBORS")
	for _, i := range interfaces {
		state, rate, mtu := "down", "", ""
		if i.Up {
			state = "up"
		}
		if i.Rate > 0 {
			rate = i.Rate.String()
		}
		if i.MTU > 0 {
			mtu = strconv.Itoa(i.MTU)
		}
		t.add(i.Name, state, i.Access, rate, mtu, strconv.Itoa(i.Neighbors))
	}
	return t.String()
}

func formatDrops(drops map[string]uint64) string {
	t := newTable("DROPPED", "COUNT")
	for _, reason := range slices.Sorted(maps.Keys(drops)) {
		if n := drops[reason]; n > 0 {
			t.add(reason, fmt.Sprint(n))
		}
	}
	if len(t.rows) == 1 {
		return "Nothing has been dropped.\n"
	}
	return t.String()
}
