package slots

// A Link is a sender and its receiver, numbered as the caller likes.
type Link struct{ From, To int }

// A Rule decides which links cannot share a slot.
type Rule uint8

const (
	// Acknowledged is the rule for 802.11, where the receiver transmits too:
	// links conflict when an end of one is, or hears, an end of the other.
	Acknowledged Rule = iota
	// Unacknowledged is the rule for media whose receivers stay silent: links
	// conflict when they share an end, or a receiver hears the other sender.
	Unacknowledged
)

// Conflict reports whether a and b cannot share a slot. hears must be symmetric.
func (r Rule) Conflict(a, b Link, hears func(x, y int) bool) bool {
	if a.From == b.From || a.From == b.To || a.To == b.From || a.To == b.To {
		return true
	}
	if hears(a.From, b.To) || hears(b.From, a.To) {
		return true
	}
	return r == Acknowledged && (hears(a.From, b.From) || hears(a.To, b.To))
}
