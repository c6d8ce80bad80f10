package doctor

import "slices"

func (f *Facts) key() []Finding {
	c := check{name: "key"}
	switch {
	case f.Status == nil:
		return nil
	case f.BadKeys == 0:
		return c.ok("no frame under another key was heard")
	}
	// A node that has its neighbours may just be hearing a second mesh.
	verdict := Warning
	if f.neighborCount() == 0 {
		verdict = Failed
	}
	return c.found(verdict, "compare the key's fingerprint in `meshctl status` on both nodes, copy one key file to both and restart meshd; "+
		"if that node is of another mesh, move to another channel",
		"a node in range has another key (frames refused while listening: %d)", f.BadKeys)
}

func (f *Facts) timing() (all []Finding) {
	if f.Status == nil {
		return nil
	}
	for _, i := range f.Status.Interfaces {
		for _, m := range i.Mismatches {
			all = append(all, check{"timing", i.Name}.found(Failed,
				"give both nodes the same access and cell_radius, and the same version of meshd", "%s has %s", m.Name, m.Differs)...)
		}
	}
	c := check{name: "timing"}
	switch {
	case len(all) > 0 || f.neighborCount() == 0:
		return all
	case !f.Status.Synced:
		return c.found(Failed, `wait a few seconds; if it lasts, set clock alike on all nodes ("system" needs GPS or PTP) and see to the wake-ups`,
			"mesh time is out of sync, so no flow is admitted")
	case slices.ContainsFunc(f.Links, Link.slotted):
		return c.ok("neighbors have the same slots, and clocks agree within %dµs", f.Status.ClockErrorUS)
	}
	return c.ok("neighbors have the same access method")
}

func (f *Facts) neighbors() []Finding {
	c := check{name: "neighbors"}
	switch {
	case f.Status == nil:
		return nil
	case f.neighborCount() == 0:
		return c.found(Warning, "start meshd on a second node in range, with the same key, mode, network and channel", "there are none")
	}
	return c.ok("%d with a two-way link", f.neighborCount())
}

func (f *Facts) neighborCount() (n int) {
	for _, i := range f.Status.Interfaces {
		n += i.Neighbors
	}
	return n
}
