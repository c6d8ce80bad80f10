package tdma

import (
	"testing"
	"time"

	"github.com/meshd/meshd/pkg/slots"
)

func TestBothEndsOfALinkAllowForTheBusierOnesCrowd(t *testing.T) {
	const leaves = 6
	var edges []slots.Link
	for leaf := range leaves {
		edges = append(edges, hop(0, leaf+1))
	}
	m := newMesh(t, 1, leaves+1, edges...)
	m.run(time.Second)
	atHub, atLeaf := m.tables[0].Lag(end(1), 1), m.tables[1].Lag(end(0), leaves)
	if atHub == 0 || atLeaf != atHub {
		t.Errorf("the hub allows %v, and a leaf %v", atHub, atLeaf)
	}
}
