package reserve

// A foreigner is a node with another access method or slot timing. It sends in
// reserved slots, so nothing new is promised in its range. The flows that are
// there already keep their slots, since best effort would serve them worse.

// admitting returns the link of a hop, or why no new flow is planned on it.
func (a *Agent) admitting(s side) (Link, faultKind) {
	link, kind := a.usable(s)
	if kind == noFault && link.Foreigner != "" {
		kind = nearForeigner
	}
	return link, kind
}

// threat names a foreigner that this node hears on a flow's way, if there is one.
func (a *Agent) threat(l *leg) string {
	for _, s := range l.sides() {
		if link, _ := a.net.Link(s.neighbor); link.Foreigner != "" {
			return "the promise may not hold, for " + link.Foreigner + " is in range and has another access method or slot timing"
		}
	}
	return ""
}
