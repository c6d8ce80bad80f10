package node

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/wire"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/qosroute"
	"github.com/meshd/meshd/pkg/unit"
)

// The datagrams that nodes send each other. Each is its kind, its sender and a
// number; a reply adds the hop limit that the request had left.
const (
	echoRequest = iota + 1
	echoReply
)

const (
	echoTimeout = 2 * time.Second
	maxEchoes   = 256
)

// Echoed is the answer to a call of Echo.
type Echoed struct {
	Ticket Ticket
	Echo   api.Echo
}

// echo is a probe that is on its way.
type echo struct {
	ticket Ticket
	to     nodestate.ID
	hops   uint8
	sent   unit.Instant
}

type echoes struct {
	waiting []echo
	last    Ticket
}

// Echo sends a probe below IP. The Output of a later Step has the answer.
func (n *Node) Echo(now unit.Instant, req api.EchoRequest) (Ticket, error) {
	to, err := n.find(req.Node)
	if err != nil {
		return 0, err
	}
	metric, err := n.metric(req.Metric)
	switch {
	case err != nil:
		return 0, err
	case len(n.echoes.waiting) >= maxEchoes:
		n.drops.Add(forward.DropTooManyRequests, 1)
		return 0, errors.New("too many probes are on their way; try again in a moment")
	}
	n.echoes.last++
	e := echo{n.echoes.last, to, cmp.Or(req.Hops, forward.MaxHops), now}
	n.echoes.waiting = append(n.echoes.waiting, e)
	n.outbox.orders = append(n.outbox.orders, forward.Datagram{To: to, Metric: metric, HopLimit: e.hops, Body: n.echoBody(echoRequest, uint32(e.ticket))})
	return e.ticket, nil
}

// find returns the node with a name, or to which an address leads.
func (n *Node) find(name string) (nodestate.ID, error) {
	id, err := n.router.Find(name)
	if addr, notAddr := api.ParseAddr(name); err != nil && notAddr == nil {
		if owner, ok := n.router.View().Lookup(addr); ok {
			return owner, nil
		}
	}
	return id, err
}

// metric returns the ID of a metric that packets can follow. Nodes keep tables
// only for the metrics that some node's rules use.
func (n *Node) metric(name string) (qosroute.MetricID, error) {
	if name == "" {
		return qosroute.Airtime, nil
	}
	if _, err := n.router.Routes(name); err != nil {
		return 0, err
	}
	id, ok := n.router.View().Metric(name)
	if !ok {
		return 0, fmt.Errorf("no node has a rule with the metric %q, so relays keep no table for it; `meshctl routes --metric` shows its paths", name)
	}
	return id, nil
}

func (n *Node) echoBody(kind uint8, number uint32) []byte {
	return binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32([]byte{kind}, uint32(n.id)), number)
}

func (n *Node) heardDatagram(now unit.Instant, d forward.Datagram) error {
	r := wire.NewReader(d.Body)
	kind, from, number := r.U8(), nodestate.ID(r.U32()), r.U32()
	switch {
	case r.Err() != nil:
	case kind == echoRequest:
		body := append(n.echoBody(echoReply, number), d.HopLimit)
		n.outbox.orders = append(n.outbox.orders, forward.Datagram{To: from, Metric: d.Metric, HopLimit: forward.MaxHops, Body: body})
	case kind == echoReply && d.To == n.id:
		left := r.U8()
		n.answerEchoes(func(e echo) (api.Echo, bool) {
			return api.Echo{
				From: n.router.Name(from), Reached: from == e.to, Hops: int(e.hops - left),
				RTTMS: float64(now.Sub(e.sent).Microseconds()) / 1000,
			}, uint32(e.ticket) == number
		})
	}
	return r.Err()
}

func (n *Node) answerEchoes(answer func(echo) (api.Echo, bool)) {
	n.echoes.waiting = slices.DeleteFunc(n.echoes.waiting, func(e echo) bool {
		result, ok := answer(e)
		if ok {
			n.outbox.echoes = append(n.outbox.echoes, Echoed{e.ticket, result})
		}
		return ok
	})
}

func (n *Node) stepEchoes(now unit.Instant) unit.Instant {
	n.answerEchoes(func(e echo) (api.Echo, bool) { return api.Echo{}, now.Sub(e.sent) >= echoTimeout })
	if len(n.echoes.waiting) == 0 {
		return unit.Never
	}
	return n.echoes.waiting[0].sent.Add(echoTimeout)
}
