package sim_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/node"
	"github.com/meshd/meshd/internal/sim"
	"github.com/meshd/meshd/internal/wire"
	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/unit"
)

var futureField = wire.AppendTLV(nil, 200, []byte("from a later version"))

func TestEveryControlMessageCanGrow(t *testing.T) {
	for _, access := range allMethods {
		t.Run(string(access), func(t *testing.T) {
			r := newTrio(t, access)
			grown := make(map[linklayer.RecordType]bool)
			for _, h := range r.Hosts {
				h.Meddle = func(e forward.Heard) []time.Duration {
					grown[e.Type], e.Body = true, slices.Concat(e.Body, futureField)
					r.After(0, func() { h.Do(func(n *node.Node, now unit.Instant) { n.Handle(now, e) }) })
					return nil
				}
			}
			r.work()
			for _, typ := range []linklayer.RecordType{forward.RecordBeacon, forward.RecordProbe, forward.RecordRouting, forward.RecordReservation, forward.RecordInterest} {
				if !grown[typ] {
					t.Errorf("no record of type %d was heard", typ)
				}
			}
			for _, h := range r.Hosts {
				if drops := h.Node.Status(h.Now()).Drops; drops["bad_message"]+drops["impossible_state"]+drops["unknown_record"] > 0 || !r.Formed() {
					t.Errorf("%s has dropped %v", h.Config.Name, drops)
				}
			}
		})
	}
}

func TestUnknownFieldOfAStateCrossesARelay(t *testing.T) {
	r, crossed := newTrio(t, allMethods[0]), false
	r.n(3).Meddle = func(e forward.Heard) []time.Duration {
		crossed = crossed || bytes.Contains(e.Body, futureField)
		return []time.Duration{0}
	}
	r.say(forward.RecordRouting, stateMessage(77, futureField))
	r.await(time.Second, "the field has reached the far node", func() bool { return crossed })
}

func TestUnknownRecordIsSkippedAndCounted(t *testing.T) {
	r := newTrio(t, allMethods[1])
	r.say(250, []byte("from a later version"))
	r.reserve(r.n(1), callSpec(r.n(3), 5004, 0))
	if unknown, bad := r.dropped("unknown_record"), r.dropped("malformed")+r.dropped("bad_message"); unknown != 1 || bad != 0 {
		t.Errorf("%d records count as unknown, and %d as bad", unknown, bad)
	}
}

func TestUnknownFrameVersionIsReportedByName(t *testing.T) {
	var log strings.Builder
	m := mesh{sim.New(sim.Options{Seed: 1, Log: &log}), t}
	h := m.AddRadios(line(2)...)[0]
	m.form()
	stranger := linklayer.NewEndpoint(linklayer.KeyRing{{1}}, linklayer.PeerID{Node: 9}, rand.NewChaCha8([32]byte{}))
	packer := stranger.Begin(0, nil, 0, 100)
	frame := packer.Seal()
	const versionOffset = 2
	frame[versionOffset] = linklayer.Version + 1
	for range 3 {
		h.Hear(0, linklayer.Addr{2, 0xab, 0, 0, 0, 9}, frame)
	}
	m.Run(time.Second)
	warning := regexp.MustCompile(fmt.Sprintf("WARN.*newer meshd.*interface=wlan0 mac=02:ab:00:00:00:09 frame_version=%d", linklayer.Version+1))
	if len(warning.FindAllString(log.String(), -1)) != 1 || h.Node.Status(h.Now()).Drops["unknown_version"] != 3 {
		t.Errorf("want one warning and three drops, got %v and:\n%s", h.Node.Status(h.Now()).Drops, &log)
	}
}
