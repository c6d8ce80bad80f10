package meshctl

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/overview"
	"github.com/meshd/meshd/internal/safetext"
)

// How many of the latest refusals, and of the reasons for drops, a view has.
const (
	topRefusals = 2
	topDrops    = 5
)

// formatTop puts first what a small screen must not lose. Rates are those since before.
func formatTop(before, now overview.Overview) string {
	seconds := now.Time.Sub(before.Time).Seconds()
	if before.Status.ID != now.Status.ID { // meshd has restarted, and its counts with it
		seconds = 0
	}
	parts := []string{topHeading(before.Status, now, seconds)}
	if len(now.Flows) > 0 {
		parts = append(parts, formatFlows(now.Flows))
	}
	if recent := now.Refusals.Recent; len(recent) > 0 {
		parts = append(parts, formatRefusals(recent[:min(len(recent), topRefusals)]))
	}
	parts = append(parts, formatNeighbors(now.Neighbors), formatDropRates(before.Status.Drops, now.Status.Drops, seconds))
	return strings.Join(parts, "\n")
}

func topHeading(before api.Status, now overview.Overview, seconds float64) string {
	s := now.Status
	sync := ""
	if !s.Synced {
		sync = ", OUT OF SYNC"
	}
	heading := fmt.Sprintf("%s at %s, up %v%s; nodes %d, flows %d, refused %d\n", safetext.Escape(s.Name), now.Time.Format(time.TimeOnly),
		time.Duration(s.UptimeS)*time.Second, sync, len(now.Topology.Nodes), len(now.Flows), now.Refusals.Total)
	t := new(table)
	t.add("Sent:", speedText(before.Traffic.Sent, s.Traffic.Sent, seconds))
	t.add("Received:", speedText(before.Traffic.Received, s.Traffic.Received, seconds))
	t.add("Relayed:", speedText(before.Traffic.Relayed, s.Traffic.Relayed, seconds))
	for _, f := range now.Slots {
		t.add("Slots on "+f.Interface+":", slotSharesText(f))
	}
	return heading + t.String()
}

func speedText(before, now api.Volume, seconds float64) string {
	if seconds <= 0 {
		return ""
	}
	rate, name := float64(now.Bytes-before.Bytes)*8/1e3/seconds, "kbit"
	if rate >= 1e4 {
		rate, name = rate/1e3, "Mbit"
	}
	return fmt.Sprintf("%.0f%s, %.0f packets/s", rate, name, float64(now.Packets-before.Packets)/seconds)
}

func slotSharesText(f api.Frame) string {
	counts := make(map[api.SlotState]int)
	for _, s := range f.Slots {
		counts[s.State]++
	}
	var shares []string
	for _, set := range markSets {
		if n := counts[set.state]; n > 0 {
			shares = append(shares, fmt.Sprint(n, " ", set.state))
		}
	}
	return strings.Join(shares, ", ")
}

// formatDropRates lists the reasons that are growing fastest, and then the largest.
func formatDropRates(before, now map[string]uint64, seconds float64) string {
	reasons := slices.DeleteFunc(slices.Sorted(maps.Keys(now)), func(r string) bool { return now[r] == 0 })
	if len(reasons) == 0 {
		return formatDrops(now)
	}
	slices.SortStableFunc(reasons, func(a, b string) int {
		return cmp.Or(cmp.Compare(now[b]-before[b], now[a]-before[a]), cmp.Compare(now[b], now[a]))
	})
	t := newTable("DROPPED", "COUNT", "A SECOND")
	for _, r := range reasons[:min(len(reasons), topDrops)] {
		rate := ""
		if seconds > 0 {
			rate = fmt.Sprintf("%.1f", float64(now[r]-before[r])/seconds)
		}
		t.add(r, fmt.Sprint(now[r]), rate)
	}
	return t.String()
}
