package meshlab

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/meshd/meshd/internal/lab"
)

// A forwarder is what carries packets from hop to hop in one run.
type forwarder string

const (
	plainWiFi forwarder = "plain"
	meshd     forwarder = "meshd"
	// unicastCopies is meshd, with a stream for each member in place of a group.
	unicastCopies forwarder = "unicast"
)

func (f forwarder) title() string {
	switch f {
	case plainWiFi:
		return "plain Wi-Fi"
	case unicastCopies:
		return "meshd, by unicast"
	default:
		return string(f)
	}
}

type demo struct {
	flags  scenarioFlags
	logs   logOptions
	only   string
	asJSON bool
}

func demoCommand() *cobra.Command {
	var d demo
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Measure a call under load, on plain Wi-Fi and on meshd",
		Long: `Measure the same traffic twice on an emulated 802.11a channel: with plain kernel
forwarding, where calls are marked EF, and with meshd, where they are reserved.

With --group, the first run is on meshd too, with a unicast stream for each member.

With no --call, --download, --flood or --group, the traffic is
  --call 1,5 --download 1,5 --download 6,2`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return d.run(cmd) },
	}
	d.flags.register(cmd.Flags())
	d.logs.register(cmd.Flags())
	cmd.Flags().StringVar(&d.only, "only", "", "make just one of the runs: `plain|meshd`")
	cmd.Flags().BoolVar(&d.asJSON, "json", false, "print the results as JSON")
	return cmd
}

func (d *demo) forwarders() ([]forwarder, error) {
	if d.flags.carryAway {
		if forwarder(d.only) == plainWiFi {
			return nil, errors.New("--carry-away needs meshd: the routes of plain Wi-Fi are fixed")
		}
		d.only = cmp.Or(d.only, string(meshd))
	}
	if d.flags.group.nodes != "" {
		return d.groupForwarders()
	}
	switch only := forwarder(d.only); only {
	case "":
		return []forwarder{plainWiFi, meshd}, nil
	case plainWiFi, meshd:
		return []forwarder{only}, nil
	default:
		return nil, fmt.Errorf("--only must be plain or meshd, not %q", d.only)
	}
}

func (d *demo) groupForwarders() ([]forwarder, error) {
	switch only := forwarder(d.only); {
	case only == meshd, only == "" && d.flags.group.reserved:
		return []forwarder{meshd}, nil
	case only == "":
		return []forwarder{unicastCopies, meshd}, nil
	default:
		return nil, fmt.Errorf("with --group, --only must be meshd, not %q: plain Wi-Fi routes no multicast", d.only)
	}
}

// prepare finds out what would make a run fail, before the first has taken its time.
func (d *demo) prepare(s demoScenario, stderr io.Writer) (t trial, err error) {
	t = trial{demoScenario: s, logs: d.logs, progress: newProgress(stderr)}
	if err := checkHost(stderr); err != nil || forwarder(d.only) == plainWiFi {
		return t, err
	}
	if t.programs, err = lab.FindPrograms(); err != nil {
		return t, err
	}
	return t, d.logs.makeDir()
}

func (d *demo) run(cmd *cobra.Command) error {
	forwarders, err := d.forwarders()
	if err != nil {
		return usageError{err}
	}
	s, err := d.flags.parse()
	if err != nil {
		return usageError{err}
	}
	t, err := d.prepare(s, cmd.ErrOrStderr())
	if err != nil {
		return err
	}
	r := newReport(s)
	t.progress.say("%d nodes on an emulated 802.11a channel at %s, %s of traffic a run.",
		r.Nodes, s.topology.Radio.WithDefaults().Rate, s.duration)
	for _, f := range forwarders {
		outcome, err := t.run(cmd.Context(), f)
		if err != nil {
			return fmt.Errorf("%s: %w", f.title(), err)
		}
		r.Runs = append(r.Runs, outcome)
	}
	if d.asJSON {
		encoder := json.NewEncoder(cmd.OutOrStdout())
		encoder.SetIndent("", "  ")
		return encoder.Encode(r)
	}
	return writeTable(cmd.OutOrStdout(), r.Runs)
}
