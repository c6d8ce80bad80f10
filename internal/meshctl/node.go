package meshctl

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/control"
)

func nodeCommand(o *options) *cobra.Command {
	return &cobra.Command{
		Use:     "node NAME",
		Short:   "Show all that a node has announced about itself",
		Example: "  meshctl node barn",
		Args:    oneNode,
		RunE:    queryNode(o, (*control.Client).Describe, formatNode),
	}
}

func formatNode(s api.NodeState) string {
	t := new(table)
	t.add("Name:", s.Name)
	t.add("ID:", s.ID)
	t.add("Hops:", strconv.Itoa(s.Hops))
	t.add("State age:", (time.Duration(s.AgeMS) * time.Millisecond).String())
	t.add("Addresses:", listText(s.Addresses))
	t.addIfSet("Announces:", listText(s.Announce))
	t.addIfSet("Metrics:", strings.Join(s.Metrics, ", "))
	t.addIfSet("Position:", optional(s.Position, positionText))
	t.addIfSet("Velocity:", optional(s.Velocity, velocityText))
	t.addIfSet("Battery:", optional(s.Battery, percentText))
	t.addIfSet("Receive fraction:", nonZero(s.ReceiveFraction, percentText))
	t.add("Queued packets:", strconv.Itoa(s.QueuePackets))
	t.addIfSet("Reserved slots:", reservedText(s))
	t.addIfSet("Doze:", optional(s.Doze, dozeText))
	t.addIfSet("Trust:", optional(s.Trust, decimalText))
	t.addIfSet("Cost:", nonZero(s.CostUS, microsText))
	t.addIfSet("Radio:", optional(s.Propagation, radioText))
	t.addIfSet("Loss exponents:", optional(s.Propagation, exponentsText))
	t.addIfSet("In range, unheard:", strings.Join(s.Unheard, ", "))
	return t.String() + "\n" + formatLinks(s.Links)
}

func formatLinks(links []api.LinkState) string {
	if len(links) == 0 {
		return "No links.\n"
	}
	t := newTable("PEER", "KIND", "RATE", "DELIVERY", "OUTLOOK", "SIGNAL", "RETRIES", "DELAY", "COST")
	note := ""
	for _, l := range links {
		signal := nonZero(l.SignalDBM, func(dbm int) string { return fmt.Sprint(dbm, "dBm") })
		t.add(l.Peer, estimate(l.Kind, l.Inferred), l.Rate.String(), percentText(l.Delivery), l.Outlook, estimate(signal, l.SignalInferred),
			nonZero(l.Retries, decimalText), nonZero(l.DelayUS, microsText), nonZero(l.CostUS, microsText))
		if l.Inferred || l.SignalInferred {
			note = "\n~ marks what is inferred from positions and propagation maps.\n"
		}
	}
	return t.String() + note
}

func positionText(p api.Position) string {
	switch {
	case p.Lat != nil && p.Lon != nil:
		return fmt.Sprintf("lat %.6f, lon %.6f", *p.Lat, *p.Lon)
	case p.X != nil && p.Y != nil:
		return fmt.Sprintf("x %sm, y %sm", decimalText(*p.X), decimalText(*p.Y))
	}
	return ""
}

func velocityText(v api.Velocity) string {
	return fmt.Sprintf("%sm/s east, %sm/s north", decimalText(v.East), decimalText(v.North))
}

func reservedText(s api.NodeState) string {
	switch {
	case s.FrameSlots == 0:
		return ""
	case len(s.ReservedSlots) == 0:
		return fmt.Sprint("0 of ", s.FrameSlots)
	}
	return fmt.Sprintf("%d of %d (%s)", len(s.ReservedSlots), s.FrameSlots, rangesText(s.ReservedSlots))
}

func dozeText(d api.Doze) string {
	return fmt.Sprintf("awake for %s of every %s, from %s", microsText(d.AwakeUS), microsText(d.PeriodUS), microsText(d.OffsetUS))
}

func radioText(p api.Propagation) string {
	return fmt.Sprintf("sends at %ddBm, hears down to %ddBm, loses %ddB in the first metre", p.TxPowerDBM, p.SensitivityDBM, p.FirstMetreDB)
}

func exponentsText(p api.Propagation) string {
	texts := make([]string, len(p.Exponents))
	for i, e := range p.Exponents {
		texts[i] = decimalText(e)
	}
	if len(texts) > 1 {
		texts = append(texts, "(clockwise from north)")
	}
	return strings.Join(texts, " ")
}
