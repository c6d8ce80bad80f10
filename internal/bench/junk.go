package bench

import (
	"context"
	"errors"
	"time"

	"github.com/vishvananda/netlink"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/lab"
	"github.com/meshd/meshd/internal/traffic"
)

const (
	junkPerSecond = 100_000
	// junkNode, in the middle of the call's path, has a spare cable. Its meshd
	// is on junkPort, and the junk goes in at junkSource.
	junkNode             = 3
	junkPort, junkSource = "spare", "spare-end"
)

var junkRows = []rowSpec{
	{"junk sent", "frames/s", "", atLeast(0.99 * junkPerSecond)},
	{"of that, checked and refused", "%", "", Target{}},
	{"the relay's CPU", "% of a core", "", Target{}},
	// Garbage moves it by up to 2 MB between collections, with or without junk.
	{"its memory grew by", "MB", "", atMost(3)},
	{"call lost", "%", "", Target{}},
	{"call's p99", "ms", "", Target{}},
	{"promise kept", yesOrNo, "", Target{Kind: Always}},
	{"stated bound", "ms", "", Target{}},
}

// addSpareCable gives junkNode a veth pair with both ends in its own namespace.
func (t *trial) addSpareCable() error {
	n := t.nodes[junkNode-1]
	n.Interfaces = append(n.Interfaces, lab.Interface{Name: junkPort})
	return n.Do(func() error {
		veth := netlink.NewVeth(netlink.NewLinkAttrs())
		veth.Name, veth.PeerName = junkPort, junkSource
		if err := netlink.LinkAdd(veth); err != nil {
			return err
		}
		end, err := netlink.LinkByName(junkSource)
		if err != nil {
			return err
		}
		return errors.Join(netlink.LinkSetUp(veth), netlink.LinkSetUp(end))
	})
}

// junk floods the spare port of a relay while a reserved call passes through its others.
func junk(ctx context.Context, t *trial) (_ []float64, err error) {
	c, err := t.openCall(ctx, 0, 0)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, c.hangUp(ctx)) }()
	if c.source == nil {
		return nil, errors.New("the call was refused")
	}
	flood, err := traffic.OpenJunk(t.nodes[junkNode-1], junkSource, junkPerSecond)
	if err != nil {
		return nil, err
	}
	defer flood.Close()
	before, err := t.relayCost(ctx)
	if err != nil {
		return nil, err
	}
	timed := &timedFlow{Flow: flood}
	if err := traffic.RunAll(ctx, t.window(3), c, timed); err != nil {
		return nil, err
	}
	after, err := t.relayCost(ctx)
	lossPercent, p99 := c.worst()
	kept := 0.0
	if c.kept() {
		kept = 1
	}
	sent := float64(flood.Sent())
	return []float64{
		sent / timed.took.Seconds(),
		100 * float64(after.refused-before.refused) / max(sent, 1),
		100 * in(timed.took, after.cpu-before.cpu),
		after.megabytes - before.megabytes,
		lossPercent, in(time.Millisecond, p99), kept, in(time.Millisecond, c.bound),
	}, err
}

// A timedFlow notes how long its Run took.
type timedFlow struct {
	traffic.Flow
	took time.Duration
}

func (f *timedFlow) Run(ctx context.Context, d time.Duration) error {
	began := time.Now()
	defer func() { f.took = time.Since(began) }()
	return f.Flow.Run(ctx, d)
}

// A cost is what a daemon has spent so far, and on how much junk.
type cost struct {
	refused   uint64
	cpu       time.Duration
	megabytes float64
}

func (t *trial) relayCost(ctx context.Context) (c cost, err error) {
	var status api.Status
	if err := t.mesh.Daemons[junkNode-1].Ctl(ctx, &status, "status"); err != nil {
		return c, err
	}
	for _, reason := range []string{"foreign_protocol", "unknown_version", "malformed", "unverified_sender", "bad_key"} {
		c.refused += status.Drops[reason]
	}
	times, err := t.cpuTimes()
	if err != nil {
		return c, err
	}
	c.cpu = times[junkNode-1]
	c.megabytes, err = t.daemons[junkNode-1].megabytes(residentNow)
	return c, err
}
