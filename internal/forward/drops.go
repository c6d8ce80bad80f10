package forward

import "sync/atomic"

// A Drop is a reason for which a frame, packet or message was given up.
type Drop uint8

// The reasons; dropNames has the names that users see.
const (
	DropMalformed Drop = iota
	DropForeign
	DropVersion
	DropForged
	DropReplayed
	DropUnverified
	DropTooManyNeighbors
	DropFragment
	DropBadPacket
	DropNoRoute
	DropHopLimit
	DropQueueFull
	DropQueueDelay
	DropLinkDown
	DropBadMessage
	DropBadState
	DropControlBusy
	DropSendFailed
	DropTUNWrite
	DropSocketOverrun
	DropTunnelLoop
	DropNoMembers
	DropDuplicate
	DropMulticastRate
	DropBroadcastRate
	DropJoinRate
	DropTooManyGroups
	DropTooManyMeshes
	DropTooManyStates
	DropTooManyFlows
	DropTooManySenders
	DropTooManyRequests
	DropTooLong
	DropUnknownRecord
	dropCount
)

var dropNames = [dropCount]string{
	DropMalformed:        "malformed",
	DropForeign:          "foreign_protocol",
	DropVersion:          "unknown_version",
	DropForged:           "bad_key",
	DropReplayed:         "replayed",
	DropUnverified:       "unverified_sender",
	DropTooManyNeighbors: "too_many_neighbors",
	DropFragment:         "fragment_lost",
	DropBadPacket:        "bad_packet",
	DropNoRoute:          "no_route",
	DropHopLimit:         "hop_limit",
	DropQueueFull:        "queue_full",
	DropQueueDelay:       "queue_delay",
	DropLinkDown:         "link_down",
	DropBadMessage:       "bad_message",
	DropBadState:         "impossible_state",
	DropControlBusy:      "control_busy",
	DropSendFailed:       "send_failed",
	DropTUNWrite:         "tun_write",
	DropSocketOverrun:    "socket_overrun",
	DropTunnelLoop:       "tunnel_loop",
	DropNoMembers:        "no_members",
	DropDuplicate:        "duplicate",
	DropMulticastRate:    "multicast_rate",
	DropBroadcastRate:    "broadcast_rate",
	DropJoinRate:         "join_rate",
	DropTooManyGroups:    "too_many_groups",
	DropTooManyMeshes:    "too_many_meshes",
	DropTooManyStates:    "too_many_states",
	DropTooManyFlows:     "too_many_flows",
	DropTooManySenders:   "too_many_senders",
	DropTooManyRequests:  "too_many_requests",
	DropTooLong:          "message_too_long",
	DropUnknownRecord:    "unknown_record",
}

// Drops counts drops by reason. Any goroutine may use it.
type Drops struct{ counts [dropCount]atomic.Uint64 }

// Add counts n drops.
func (d *Drops) Add(reason Drop, n int) { d.counts[reason].Add(uint64(n)) }

// Load returns one count.
func (d *Drops) Load(reason Drop) uint64 { return d.counts[reason].Load() }

// ByName returns every count under its reason's name.
func (d *Drops) ByName() map[string]uint64 {
	m := make(map[string]uint64, dropCount)
	for reason, name := range dropNames {
		m[name] = d.counts[reason].Load()
	}
	return m
}
