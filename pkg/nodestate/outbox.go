package nodestate

import (
	"slices"
	"time"

	"github.com/meshd/meshd/internal/wire"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	broadcastSize = 300
	unicastSize   = 1200
	// A backlog of more states than this goes in broadcasts of unicast size.
	longBacklog = 16
	// messageGap spaces the messages to one receiver, so that a whole table
	// does not fill the link's queue.
	messageGap = 10 * time.Millisecond
)

// An outbox holds what is owed to one neighbour, or to all on one port. It
// queues IDs, not records, so a state that changes while it waits goes once.
type outbox struct {
	to Neighbor
	// parts are the encoded TLVs of repairs.
	parts [][]byte
	queue []ID
	// types holds the TLV type with which each queued state is sent.
	types map[ID]uint8
	ready unit.Instant
	// filled is the serial of the last entry that went in spare room.
	filled uint64
}

func (o *outbox) add(id ID, typ uint8) {
	if o.types == nil {
		o.types = map[ID]uint8{}
	}
	if _, queued := o.types[id]; !queued {
		o.queue = append(o.queue, id)
	}
	o.types[id] = typ
}

// push queues a flooded state. An urgent one goes first and at once.
func (o *outbox) push(now unit.Instant, rel *relay) {
	o.add(rel.id, typeState)
	if rel.urgent {
		i := slices.Index(o.queue, rel.id)
		copy(o.queue[1:i+1], o.queue[:i])
		o.queue[0], o.ready = rel.id, now
	}
}

func (o *outbox) empty() bool { return len(o.parts) == 0 && len(o.queue) == 0 }

func (d *Diffuser) broadcasts(now unit.Instant, port uint8) *outbox {
	i := slices.IndexFunc(d.ports, func(o *outbox) bool { return o.to.Port == port })
	if i < 0 {
		i, d.ports = len(d.ports), append(d.ports, &outbox{to: Neighbor{Port: port}, ready: now})
	}
	return d.ports[i]
}

// drain appends the outbox's next message to out, if its time has come.
func (d *Diffuser) drain(now unit.Instant, o *outbox, out []Message) []Message {
	if !o.empty() && now >= o.ready {
		if body := d.pack(now, o); len(body) > 0 {
			out = append(out, Message{Port: o.to.Port, To: o.to, Body: body})
			o.ready = now.Add(messageGap)
		}
	}
	if !o.empty() {
		d.wake = min(d.wake, o.ready)
	}
	return out
}

// pack fills one message. A part too large for any message goes alone.
func (d *Diffuser) pack(now unit.Instant, o *outbox) []byte {
	room := unicastSize
	if o.to.Node == 0 && len(o.queue) <= longBacklog {
		room = broadcastSize
	}
	var body []byte
	fit := func(part []byte) bool {
		if len(body) > 0 && len(body)+len(part) > room {
			return false
		}
		body = append(body, part...)
		return true
	}
	for len(o.queue) > 0 {
		id := o.queue[0]
		if e := d.table.entries[id]; e != nil && !fit(wire.AppendTLV(nil, o.types[id], e.append(nil, now))) {
			break
		}
		o.queue = o.queue[1:]
		delete(o.types, id)
	}
	for len(o.parts) > 0 && fit(o.parts[0]) {
		o.parts = o.parts[1:]
	}
	return body
}
