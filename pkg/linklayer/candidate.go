package linklayer

import (
	"encoding/binary"
	"math/rand/v2"
	"time"

	"github.com/meshd/meshd/pkg/unit"
)

const (
	// A candidate can make us send this many frames for challenges, and as many
	// for responses. Further ones only ride in frames that go anyway.
	maxPrompts = 6
	firstRetry = 100 * time.Millisecond // doubles each time

	// A token is sent for tokenRenewal and honoured for tokenLifetime, which
	// bounds how long a response can be held back and still count as fresh.
	tokenRenewal  = 10 * time.Second
	tokenLifetime = 15 * time.Second
)

// A token is the random value of a challenge, which its response echoes.
type token [8]byte

// A candidate is an authentic session that may be alive or a recording.
type candidate struct {
	session
	created, heard unit.Instant
	unseen         uint64 // above every counter heard
	advanced       bool   // unseen has risen since our last challenge

	// Our challenge.
	token      token
	issued     unit.Instant
	challenges int // sent by the timer
	retry      unit.Instant

	// Its challenge.
	theirs    token
	owed      bool
	responses int
}

// hear takes note of a broadcast. Only a frame later than all before it earns
// a reply, so repeating a recording achieves nothing, and a recording cannot
// overwrite the challenge of a live sender.
func (c *candidate) hear(now unit.Instant, counter uint64, records []byte, self sessionName) {
	c.heard = now
	if counter < c.unseen {
		return
	}
	c.unseen, c.advanced = counter+1, true
	if t, ok := findChallenge(records, self); ok {
		c.theirs, c.owed = t, true
	}
}

func (c *candidate) provenBy(now unit.Instant, records []byte) bool {
	return c.challenges > 0 && now.Sub(c.issued) <= tokenLifetime && hasResponse(records, c.token)
}

func (c *candidate) challengeDue(now unit.Instant) bool {
	return c.challenges < maxPrompts && now >= c.retry
}

func (c *candidate) due(now unit.Instant) bool {
	return c.challengeDue(now) || c.owed && c.responses < maxPrompts
}

// pack adds the records that are pending for c, if they fit.
func (c *candidate) pack(now unit.Instant, p *Packer, random *rand.ChaCha8) {
	if c.owed && p.add(recordResponse, c.theirs[:]) {
		c.owed = false
		c.responses++
	}
	timer := c.challengeDue(now)
	if !timer && !c.advanced || p.Room() < challengeSize {
		return
	}
	if c.challenges == 0 || now.Sub(c.issued) > tokenRenewal {
		binary.BigEndian.PutUint64(c.token[:], random.Uint64())
		c.issued = now
	}
	name := c.name()
	p.add(recordChallenge, name[:], c.token[:])
	c.advanced = false
	if timer {
		c.retry = now.Add(firstRetry << c.challenges)
		c.challenges++
	}
}
