package api

import (
	"fmt"
	"time"
)

// Traffic counts the IP packets that the node has handled since meshd started.
type Traffic struct {
	// Sent came from this host, Received went to it, and Relayed passed through.
	Sent     Volume `json:"sent"`
	Received Volume `json:"received"`
	Relayed  Volume `json:"relayed"`
}

// A Volume is an amount of traffic, in IP bytes.
type Volume struct {
	Packets uint64 `json:"packets"`
	Bytes   uint64 `json:"bytes"`
}

// A Direction says which part of Traffic a packet belongs to.
type Direction string

// The directions.
const (
	Sent     Direction = "sent"
	Received Direction = "received"
	Relayed  Direction = "relayed"
)

// CaptureRequest asks for copies of the packets that the node handles.
type CaptureRequest struct {
	// SnapLen is the most bytes to keep of each; zero keeps all.
	SnapLen int `json:"snaplen,omitempty"`
}

// Validate returns an error if the request makes no sense.
func (r CaptureRequest) Validate() error {
	if r.SnapLen != 0 && (r.SnapLen < MinPacketSize || r.SnapLen > MaxPacketSize) {
		return fmt.Errorf("snaplen: %d is out of range; give %d to %d bytes", r.SnapLen, MinPacketSize, MaxPacketSize)
	}
	return nil
}

// Captured is one part of a capture. The first has no packets, and says that
// the capture has begun.
type Captured struct {
	Packets []Packet `json:"packets"`
	// Dropped counts the copies for which there was no room, since the capture began.
	Dropped uint64 `json:"dropped"`
}

// A Packet is the copy of an IP packet.
type Packet struct {
	Time      time.Time `json:"time"`
	Direction Direction `json:"direction"`
	// Length is the packet's, of which Data may be only the start.
	Length int    `json:"length"`
	Data   []byte `json:"data"`
}
