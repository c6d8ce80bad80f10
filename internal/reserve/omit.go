package reserve

// Omissions are safeguards that an Agent goes without, so that an experiment can
// show what they are for. The daemon omits none.
type Omissions struct {
	// Holding leaves a flow's slots free, here and for the neighbours, until its confirm comes.
	Holding bool
	// Waiting has a request plan around other flows' holds at once, and take them as final.
	Waiting bool
}

// Omit must be called before the first flow.
func (a *Agent) Omit(o Omissions) { a.omitted = o }
