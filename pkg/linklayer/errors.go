package linklayer

import "errors"

// The reasons for refusing a frame. They are returned as they are, never
// wrapped, so refusing a frame allocates no error.
var (
	// ErrForeign marks a frame of another user of the EtherType.
	ErrForeign = errors.New("frame of another protocol")
	// ErrVersion marks a frame in a format that this release cannot read.
	ErrVersion = errors.New("unsupported frame version")
	// ErrMalformed marks a frame or record that is cut short or inconsistent.
	ErrMalformed = errors.New("malformed frame")
	// ErrForged marks a frame that was altered, or sealed under another key or for another node.
	ErrForged = errors.New("frame fails authentication")
	// ErrUnknownSender marks a unicast frame from no known session.
	ErrUnknownSender = errors.New("frame from an unknown sender")
	// ErrReplay marks a frame that was accepted before, or is too old to tell.
	ErrReplay = errors.New("replayed frame")
	// ErrOwn marks a frame that names this node as its sender.
	ErrOwn = errors.New("frame from this node")
	// ErrTooManyPeers marks an authentic frame from a sender for which there is no room.
	ErrTooManyPeers = errors.New("too many peers on this port")
	// ErrUnverified marks an authentic frame whose sender has yet to answer a
	// challenge. It may be a recording, so its records must not be acted on.
	ErrUnverified = errors.New("sender not yet verified")
)
