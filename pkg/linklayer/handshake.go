package linklayer

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/meshd/meshd/pkg/unit"
)

const (
	maxCandidates     = 256
	candidateLifetime = 30 * time.Second // of silence

	// A full table gives up no candidate younger than this. That leaves each
	// one time to answer, and bounds the replies to any number of recordings.
	candidateTenure = 10 * time.Second

	maxHandshakeBytes = 160 // in one frame
	challengeSize     = len(sessionName{}) + len(token{})
)

// A handshake holds the challenges and responses under way on one port.
type handshake struct {
	random     *rand.ChaCha8
	candidates []*candidate // oldest first
	turn       int          // where the next frame starts among the candidates
	responses  []response   // to verified peers, at most one each
}

type response struct {
	to    PeerID
	token token
}

func (h *handshake) find(id PeerID, s salt) *candidate {
	for _, c := range h.candidates {
		if c.id == id && c.salt == s {
			return c
		}
	}
	return nil
}

func (h *handshake) newest(id PeerID) *candidate {
	for _, c := range slices.Backward(h.candidates) {
		if c.id == id {
			return c
		}
	}
	return nil
}

// admit adds a candidate, or returns nil if there is no room.
func (h *handshake) admit(now unit.Instant, s session) *candidate {
	if len(h.candidates) == maxCandidates {
		if now.Sub(h.candidates[0].created) < candidateTenure {
			return nil
		}
		h.candidates = slices.Delete(h.candidates, 0, 1)
	}
	c := &candidate{session: s, created: now, retry: now}
	h.candidates = append(h.candidates, c)
	return c
}

// finish ends the handshake of a proven candidate. Its rivals go too: otherwise
// a held-back response of an earlier session could displace it.
func (h *handshake) finish(c *candidate) {
	h.forget(c.id)
	if c.owed {
		h.owe(c.id, c.theirs)
	}
}

func (h *handshake) forget(id PeerID) {
	h.candidates = slices.DeleteFunc(h.candidates, func(c *candidate) bool { return c.id == id })
	h.responses = slices.DeleteFunc(h.responses, func(r response) bool { return r.to == id })
}

func (h *handshake) expire(now unit.Instant) {
	h.candidates = slices.DeleteFunc(h.candidates, func(c *candidate) bool {
		return now.Sub(c.heard) > candidateLifetime
	})
}

// owe queues the response to a verified peer's challenge.
func (h *handshake) owe(to PeerID, t token) {
	if i := slices.IndexFunc(h.responses, func(r response) bool { return r.to == to }); i >= 0 {
		h.responses[i].token = t
	} else if len(h.responses) < maxPeers {
		h.responses = append(h.responses, response{to, t})
	}
}

func (h *handshake) due(now unit.Instant) bool {
	return len(h.responses) > 0 || slices.ContainsFunc(h.candidates, func(c *candidate) bool { return c.due(now) })
}

// pack starts an empty broadcast with pending records: verified peers first,
// then the candidates in turn, so that none can keep another out.
func (h *handshake) pack(now unit.Instant, p *Packer) {
	limit := p.limit
	p.limit = min(limit, BroadcastOverhead+maxHandshakeBytes)
	sent := 0
	for sent < len(h.responses) && p.add(recordResponse, h.responses[sent].token[:]) {
		sent++
	}
	h.responses = slices.Delete(h.responses, 0, sent)
	for range h.candidates {
		if p.Room() < challengeSize {
			break
		}
		h.turn = (h.turn + 1) % len(h.candidates)
		h.candidates[h.turn].pack(now, p, h.random)
	}
	p.limit = limit
}

// findChallenge returns the token of a challenge to the named session.
func findChallenge(records []byte, name sessionName) (token, bool) {
	value := findRecord(records, recordChallenge, name[:])
	if len(value) < challengeSize {
		return token{}, false
	}
	return token(value[len(name):]), true
}

func hasResponse(records []byte, t token) bool {
	return findRecord(records, recordResponse, t[:]) != nil
}

// findRecord returns the first value of the wanted type that starts with prefix.
// Handshake records lead a frame, so it stops at the first of the caller's.
func findRecord(records []byte, want RecordType, prefix []byte) []byte {
	for {
		t, value, rest, ok := cutRecord(records)
		if !ok || t == recordPadding || t >= FirstRecordType {
			return nil
		}
		if t == want && bytes.HasPrefix(value, prefix) {
			return value
		}
		records = rest
	}
}
