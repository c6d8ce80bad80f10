package scenario

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/strict"
	"github.com/meshd/meshd/pkg/unit"
)

func (r *reader) readFlow(t *strict.Table) {
	var f Flow
	known := strict.Required(t, "kind", &f.Kind, strict.Choice(kinds...), `"call"`)
	strict.Field(t, "name", &f.Name, strict.Checked(checkName))
	strict.Field(t, "from", &f.From, r.end)
	strict.Field(t, "to", &f.To, r.end)
	strict.Field(t, "members", &f.Members, strict.List(r.number))
	strict.Field(t, "random_members", &f.RandomMembers, strict.Integer(1, maxNodes))
	strict.Field(t, "count", &f.Count, strict.Integer(1, maxFlows))
	strict.Field(t, "start", &f.Start, moment)
	strict.Field(t, "every", &f.Every, moment)
	strict.Field(t, "for", &f.For, strict.Duration(time.Millisecond, maxDuration))
	strict.Field(t, "rate", &f.Rate, strict.TextOrNumber(unit.ParseRate))
	strict.Field(t, "packet_size", &f.PacketSize, strict.Integer(minPacketSize, api.MaxPacketSize))
	strict.Field(t, "port", &f.Port, strict.Integer[uint16](1, maxPort))
	strict.Field(t, "dscp", (*api.DSCP)(&f.DSCP), strict.TextOrNumber(api.ParseDSCP))
	f.Reserve = readReservation(t)
	if r.Flows = append(r.Flows, f); !known {
		return
	}
	if f.Kind == Download {
		unused(t, "by a download, which sends as much as it can", "rate", "packet_size", "port", "dscp")
	}
	if f.Kind != Multicast {
		unused(t, `without kind = "multicast"`, "members", "random_members")
	}
}

func (r *reader) end(raw any) (Number, error) {
	if strict.IsWord(raw, anyone) {
		return Anyone, nil
	}
	return r.number(raw)
}

func readReservation(flow *strict.Table) *Reservation {
	terms := new(Reservation)
	if _, isTable := flow.Raw("reserve").(map[string]any); !isTable {
		var wanted bool
		if strict.Field(flow, "reserve", &wanted, wantsReservation); !wanted {
			return nil
		}
		return terms
	}
	t := flow.Sub("reserve")
	strict.Field(t, "rate", &terms.Rate, strict.TextOrNumber(unit.ParseRate))
	strict.Field(t, "max_delay", &terms.MaxDelay, strict.TextOrNumber(strict.ParseDuration))
	strict.Field(t, "priority", &terms.Priority, strict.Integer[uint8](0, math.MaxUint8))
	strict.Field(t, "send_if_refused", &terms.SendIfRefused, strict.Boolean)
	strict.Field(t, "send_at_once", &terms.SendAtOnce, strict.Boolean)
	if terms.SendAtOnce {
		unused(t, "with send_at_once, which sends whatever the answer", "send_if_refused")
	}
	return terms
}

func wantsReservation(raw any) (bool, error) {
	wanted, ok := raw.(bool)
	if !ok {
		return false, fmt.Errorf(`cannot be %s; write true, or terms such as { max_delay = "150ms" }`, strict.Describe(raw))
	}
	return wanted, nil
}

func (r *reader) readFault(t *strict.Table) {
	var f Fault
	known := strict.Required(t, "kind", &f.Kind, strict.Choice(Kill, Restart, Move, Cut, Loss, Partition), `"kill"`)
	strict.Required(t, "at", &f.At, moment, `"5s"`)
	strict.Field(t, "for", &f.For, strict.Duration(time.Millisecond, maxDuration))
	strict.Required(t, "nodes", &f.Nodes, strict.List(r.number), "[3]")
	strict.Field(t, "loss", &f.Loss, share)
	if known && f.Kind != Move {
		unused(t, `without kind = "move"`, "x", "y")
	}
	if to := readPlace(t, f.Kind == Move); to != nil {
		f.To = *to
	}
	if f.Kind == Loss {
		t.Require("loss", `a line such as loss = "30%"`)
	} else if known {
		unused(t, `without kind = "loss"`, "loss")
	}
	r.Faults = append(r.Faults, f)
}

// share reads 0.3 or "30%".
func share(raw any) (float64, error) {
	text, _ := raw.(string)
	if number, ok := strings.CutSuffix(strings.TrimSpace(text), "%"); ok {
		if percent, err := strconv.ParseFloat(strings.TrimSpace(number), 64); err == nil && percent >= 0 && percent <= 100 {
			return percent / 100, nil
		}
	}
	v, err := strict.Number(0, 1)(raw)
	if err != nil {
		return 0, fmt.Errorf(`cannot be %s; write a share such as 0.3 or "30%%"`, strict.Describe(raw))
	}
	return v, nil
}
