package interest

import (
	"errors"
	"net/netip"
	"reflect"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/meshd/meshd/internal/wire"
	"github.com/meshd/meshd/pkg/nodestate"
)

func sample() message {
	v := version{reign{term: 300, core: 7}, 9}
	return message{number: 1000, acks: []uint64{1, 500}, entries: []entry{
		{toGroup, Lifetime, announcement{flagFollows | flagBranch, label{v, 3 * time.Millisecond}, v}},
		{target: Target{Group: netip.MustParseAddr("ff05::2")}, lifetime: time.Second},
		{Target{Node: 7}, time.Second, announcement{label: label{version: v}}},
	}}
}

func TestMessagesSurviveTheWireAndAdditions(t *testing.T) {
	want := sample()
	body := wire.AppendTLV(want.append(nil), 99, []byte("later"))
	body = wire.AppendTLV(body, tlvEntry, append(want.entries[0].append(nil), "later"...))
	want.entries = append(want.entries, want.entries[0])
	if got, err := parseMessage(body); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v\nwant %+v", got, err, want)
	}
}

func TestImpossibleEntriesAreRefused(t *testing.T) {
	cored := func(core nodestate.ID, distance time.Duration) announcement {
		return announcement{label: label{version{reign: reign{1, core}}, distance}}
	}
	for name, e := range map[string]entry{
		"no target":            {},
		"a unicast group":      {target: Target{Group: netip.MustParseAddr("10.0.0.1")}},
		"too long a life":      {target: toGroup, lifetime: 2 * Lifetime},
		"no core":              {target: toGroup, announcement: cored(0, 0)},
		"too far":              {target: toGroup, announcement: cored(1, 2*maxDistance)},
		"a node with a deputy": {target: Target{Node: 2}, announcement: cored(1, 0)},
	} {
		if _, err := parseMessage(message{number: 1, entries: []entry{e}}.append(nil)); !errors.Is(err, wire.ErrMalformed) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestAMeshRecoversFromADamagedMessage(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := newGrid(t, 1, 3, 1)
		source := n.stream(2)
		body := sample().append(nil)
		for range rapid.IntRange(0, 3).Draw(t, "flips") {
			body[rapid.IntRange(0, len(body)-1).Draw(t, "at")] = rapid.Byte().Draw(t, "byte")
		}
		body = body[:len(body)-rapid.IntRange(0, len(body)).Draw(t, "cut")]
		if err := n.hosts[1].Receive(n.now, nodestate.Neighbor{Node: source.self}, body); err == nil {
			n.step(n.hosts[1])
			n.run(2 * Lifetime)
		}
		n.checkTree(source)
	})
}
