package meshctl

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/spf13/cobra"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/safetext"
	"github.com/meshd/meshd/internal/strict"
	"github.com/meshd/meshd/pkg/unit"
)

func reserveCommand(o *options) *cobra.Command {
	var spec api.FlowSpec
	cmd := &cobra.Command{
		Use:   "reserve --to ADDR --rate RATE",
		Short: "Reserve a rate and a delay bound for a flow",
		Long: `Reserve a rate and a delay bound for packets from this node to an address,
or to the members of a multicast group as they join and leave.

The command returns once the flow is admitted (status 0) or refused (status 3).
The flow lasts until it is released or --for has passed, with or without traffic.
Packets above the rate go best effort. Rates and sizes count IP bytes.

Without --packet-size, a flow of up to 100kbit is taken to have 200-byte packets,
and a faster one packets of any size up to the MTU. Where there is no room for
both, a flow with a higher --priority pre-empts one with a lower.`,
		Example: "  # a G.711 call\n" +
			"  meshctl reserve --to 10.77.0.5 --rate 80kbit --packet-size 200 --port 5004 --max-delay 80ms --both-ways\n" +
			"  # push-to-talk to a group\n" +
			"  meshctl reserve --to 239.1.2.3 --rate 80kbit --packet-size 200",
		Args: noArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return reserve(cmd, o, spec) },
	}
	addSpecFlags(cmd, &spec)
	return cmd
}

func addSpecFlags(cmd *cobra.Command, s *api.FlowSpec) {
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.Func("to", "`ADDR` of the other end, or a multicast group (required)", into(&s.To, api.ParseAddr))
	flags.Func("rate", "`RATE` in each direction, such as 80kbit (required)", into(&s.Rate, unit.ParseRate))
	flags.Func("burst", "send up to this peak `RATE` ahead of best effort; only --rate is promised", into(&s.Burst, unit.ParseRate))
	flags.Func("packet-size", "size of the flow's IP packets in `BYTES`", into(&s.PacketSize, between(api.MinPacketSize, api.MaxPacketSize)))
	flags.Func("port", "match this source or destination `PORT`", into(&s.Port, between[uint16](1, math.MaxUint16)))
	flags.Func("proto", "match this `PROTOCOL`: udp, tcp, icmp or a number", into(&s.Proto, api.ParseProto))
	flags.Func("dscp", "match this `MARK`: EF, AF41, CS5 or a number", func(text string) error {
		s.DSCP = new(api.DSCP)
		return into(s.DSCP, api.ParseDSCP)(text)
	})
	flags.Func("max-delay", "refuse a one-way bound above `TIME`, such as 60ms", into(&s.MaxDelay, strict.ParseDuration))
	flags.BoolVar(&s.BothWays, "both-ways", false, "reserve the way back too")
	flags.Func("priority", "the flow's priority `N`, 0 to 255; a higher one pre-empts a lower", into(&s.Priority, between[uint8](0, math.MaxUint8)))
	flags.Func("for", "release the flow after `TIME`, such as 10m", into(&s.For, strict.ParseDuration))
	flags.BoolVar(&s.Wormhole, "wormhole", false, "advertise the reserved path as a link for other traffic")
	flags.BoolVar(&s.DryRun, "dry-run", false, "say whether the flow would be admitted, and reserve nothing")
	cmd.SetFlagErrorFunc(shortenFlagError)
}

func reserve(cmd *cobra.Command, o *options, spec api.FlowSpec) error {
	if bad, ok := errors.AsType[*api.SpecError](spec.Validate()); ok {
		return usageError{fmt.Errorf("--%s: %s", strings.ReplaceAll(bad.Key, "_", "-"), bad.Problem)}
	}
	flow, err := o.client().Reserve(cmd.Context(), spec)
	if err != nil {
		return err
	}
	if flow.State == api.FlowRefused {
		if o.asJSON {
			err = show(cmd, o, flow, nil)
		}
		return errors.Join(refusal(flow.Reason), err)
	}
	if flow.State == api.FlowFits {
		return show(cmd, o, flow, formatFits)
	}
	if flow.Unsaved != "" {
		fmt.Fprintln(cmd.ErrOrStderr(), "meshctl: the flow is not saved, so a restart of meshd would end it:", safetext.Escape(flow.Unsaved))
	}
	if err := show(cmd, o, flow, formatAdmitted); err != nil {
		return fmt.Errorf("flow %s is %s, but meshctl %w", flow.ID, flow.State, err)
	}
	return nil
}

func formatAdmitted(f api.Flow) string { return formatFlows([]api.Flow{f}) }

func formatFits(f api.Flow) string {
	return formatAdmitted(f) + "\nThis was a dry run: nothing is reserved.\n"
}
