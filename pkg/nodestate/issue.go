package nodestate

import (
	"bytes"

	"github.com/meshd/meshd/pkg/unit"
)

// Announce replaces this node's state and floods it. The table gets the state
// as other nodes will decode it, rounded, so that all compute the same routes.
// own lists every working link, also those that inference makes needless to send.
func (d *Diffuser) Announce(now unit.Instant, own State) error { return d.issue(now, own, true) }

// Amend is Announce for a change on which no route depends. It spreads more
// slowly the further it gets, and a node that misses it is not repaired.
func (d *Diffuser) Amend(now unit.Instant, own State) error {
	// Links are inferred from the readings, so an inferring node has no such change.
	return d.issue(now, own, own.Inference != nil)
}

func (d *Diffuser) issue(now unit.Instant, own State, major bool) error {
	own.ID, own.Unheard = d.table.self, nil
	if err := own.Validate(); err != nil {
		return err
	}
	body := appendBody(nil, &own)
	rounded, err := decodeBody(own.ID, body)
	if err != nil {
		return err
	}
	rec := record{id: own.ID, version: version{major: 1}, born: now, body: body}
	held := d.table.entries[own.ID]
	if held != nil {
		rec.version = held.version.next(major)
		if own.Inference != nil {
			rec.body = appendBody(nil, d.abridge(now, rounded))
		}
	}
	if held == nil || held.version.minor > 0 || rounded.Speed() > 0 || !bytes.Equal(rec.body, held.body) {
		if err := d.accept(now, rec, own.ID, false); err != nil {
			return err
		}
	}
	d.own, d.wake = rounded, now
	d.followLinks(now, rounded.Links)
	return nil
}
