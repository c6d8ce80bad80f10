package slots_test

import (
	"slices"

	"pgregory.net/rapid"

	"github.com/meshd/meshd/pkg/slots"
)

// drawCascade draws a cascade small enough for bestPlacement.
func drawCascade(t *rapid.T) slots.Cascade {
	period, directions := rapid.IntRange(4, 10).Draw(t, "period"), rapid.IntRange(1, 2).Draw(t, "directions")
	hops := rapid.IntRange(1, 4/directions).Draw(t, "hops")
	c := slots.Cascade{
		Frame: period * rapid.IntRange(1, 2).Draw(t, "repeats"), Period: period,
		Gap: rapid.IntRange(0, 2).Draw(t, "gap"), Rule: drawRule(t), Hears: drawHears(t, hops),
	}
	for links := range slices.Chunk(line(hops, directions == 2), hops) {
		var direction []slots.Hop
		for _, link := range links {
			direction = append(direction, drawHop(t, c, link))
		}
		c.Directions = append(c.Directions, direction)
		c.Limits = append(c.Limits, 4*period-rapid.IntRange(0, 3*period).Draw(t, "tighter"))
	}
	return c
}

func drawHop(t *rapid.T, c slots.Cascade, link slots.Link) slots.Hop {
	closed := rapid.SliceOfN(rapid.IntRange(0, c.Frame-1), 0, 3).Draw(t, "closed")
	h := slots.Hop{
		Link: link, Open: slots.Span(0, c.Frame).Minus(slots.Of(closed...)),
		Len:  rapid.SampledFrom([]int{1, 2, 1, 2, 3, 0}).Draw(t, "len"),
		Lead: rapid.IntRange(0, 4).Draw(t, "lead") == 4,
	}
	h.Cost = h.Len
	if rapid.Bool().Draw(t, "shares") {
		w := slots.Window{Period: c.Period, Len: rapid.IntRange(1, 2).Draw(t, "shared len")}
		w.Start = rapid.IntRange(0, c.Period-w.Len).Draw(t, "shared start")
		h.Shared = []slots.Choice{{Window: w, Cost: rapid.IntRange(0, 1).Draw(t, "shared cost")}}
	}
	return h
}

// choices lists every window that a hop may have, the cheaper of equals first.
func choices(c slots.Cascade, h slots.Hop) []slots.Choice {
	all := slices.Clone(h.Shared)
	for start := 0; h.Len > 0 && start+h.Len <= c.Period; start++ {
		if w := (slots.Window{Period: c.Period, Start: start, Len: h.Len}); h.Open.Contains(w.Set(c.Frame)) {
			all = append(all, slots.Choice{Window: w, Cost: h.Cost})
		}
	}
	slices.SortStableFunc(all, func(a, b slots.Choice) int { return a.Cost - b.Cost })
	return all
}

// travel follows a packet slot by slot. It just misses each leading hop's window.
func travel(c slots.Cascade, hops []slots.Hop, windows []slots.Window) (delay int) {
	now := 0
	for i, w := range windows {
		if i == 0 || hops[i].Lead {
			now, delay = w.Start, delay+c.Period
		} else {
			for waited := 0; waited < c.Gap || now%c.Period != w.Start; waited++ {
				now, delay = now+1, delay+1
			}
		}
		now, delay = now+w.Len, delay+w.Len
	}
	return delay
}

// judge works out the placement that has the given windows, one for each hop
// in order. It is false if they break a rule of the cascade.
func judge(c slots.Cascade, windows []slots.Window) (p slots.Placement, ok bool) {
	hops := slices.Concat(c.Directions...)
	for i, w := range windows {
		allowed := choices(c, hops[i])
		at := slices.IndexFunc(allowed, func(o slots.Choice) bool { return o.Window == w })
		if at < 0 {
			return p, false
		}
		p.Cost += allowed[at].Cost
		for j := range i {
			if w.Set(c.Frame).Overlaps(windows[j].Set(c.Frame)) && c.Rule.Conflict(hops[i].Link, hops[j].Link, c.Hears) {
				return p, false
			}
		}
	}
	for d, direction := range c.Directions {
		own := slices.Clone(windows[:len(direction)])
		p.Windows, p.Delays = append(p.Windows, own), append(p.Delays, travel(c, direction, own))
		if windows = windows[len(own):]; p.Delays[d] > c.Limits[d] {
			return p, false
		}
	}
	return p, true
}

func better(a, b slots.Placement) bool {
	return a.Cost < b.Cost || a.Cost == b.Cost && slices.Max(a.Delays) < slices.Max(b.Delays)
}

// bestPlacement tries every way to go on from the chosen windows.
func bestPlacement(c slots.Cascade, chosen []slots.Window) (best slots.Placement, found bool) {
	hops := slices.Concat(c.Directions...)
	if len(chosen) == len(hops) {
		return judge(c, chosen)
	}
	for _, o := range choices(c, hops[len(chosen)]) {
		if p, ok := bestPlacement(c, append(chosen, o.Window)); ok && (!found || better(p, best)) {
			best, found = p, true
		}
	}
	return best, found
}
