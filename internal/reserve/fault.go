package reserve

import "fmt"

// A fault is why a node cannot play its part in a flow. It travels as a code,
// and the source puts it into words.
type fault struct {
	kind faultKind
	hop  int
}

type faultKind uint8

const (
	noFault faultKind = iota
	linkDown
	outOfSync
	crossed
	clashing
	preempted
	unanswered
	wireFull
	forgotten
	tooManyFlows
	slowedDown
	dozing
	airFull
	delayRose
	mismatched
	nearForeigner
	breaking
)

var faultTexts = map[faultKind]string{
	linkDown:      "is down",
	outOfSync:     "has ends that are not in sync",
	crossed:       "is being reserved by another flow at the same time",
	clashing:      "has slots that another link nearby has reserved",
	preempted:     "was taken by a flow of higher priority",
	unanswered:    "did not get an answer in time",
	wireFull:      "has too little of its rate left",
	forgotten:     "has lost the flow's state",
	tooManyFlows:  "carries as many flows as it can keep track of",
	slowedDown:    "has less bandwidth than it had",
	dozing:        "has an end that dozes",
	airFull:       "has too little airtime left",
	delayRose:     "has more delay than was estimated",
	mismatched:    "has ends with different access methods",
	breaking:      "is about to break",
	nearForeigner: "is in range of a node with another access method, which `meshctl status` names at an end of that hop",
}

func (a *Agent) explain(f fault, path Path) string {
	text, ok := faultTexts[f.kind]
	if !ok {
		text = fmt.Sprintf("reports fault %d", f.kind)
	}
	return a.hopName(path, min(f.hop, len(path)-1)) + " " + text
}

func (a *Agent) hopName(path Path, hop int) string {
	return fmt.Sprintf("hop %s → %s", a.net.Name(path[hop].From), a.net.Name(path[hop].To))
}
