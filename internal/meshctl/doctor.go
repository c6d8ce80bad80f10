package meshctl

import (
	"context"
	"errors"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/doctor"
)

func doctorCommand(o *options) *cobra.Command {
	var path string
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Check this node and its neighbors, and say how to fix what is wrong",
		Long: "Check the config, capabilities, wake-up lateness, each radio's mode and power saving, MTUs,\n" +
			"forwarding, and whether neighbors have another key or other timing. It takes a few seconds,\n" +
			"changes nothing, and fails if a check does. Run it as root.",
		Args: noArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			status := func(ctx context.Context, cfg *config.Config) (api.Status, error) {
				if cfg != nil && !cmd.Flags().Changed("socket") && os.Getenv(api.SocketEnv) == "" {
					o.socket = cfg.Socket
				}
				return o.client().Status(ctx)
			}
			findings := doctor.Diagnose(doctor.Gather(cmd.Context(), path, status))
			if err := show(cmd, o, findings, formatFindings); err != nil {
				return err
			}
			if slices.ContainsFunc(findings, func(f doctor.Finding) bool { return f.Verdict == doctor.Failed }) {
				return errors.New("a check has failed; its fix stands below it")
			}
			return nil
		},
	}
	cmd.Flags().StringVarP(&path, "config", "c", config.DefaultPath, "meshd's config `FILE`")
	return cmd
}

func formatFindings(findings []doctor.Finding) string {
	t := new(table)
	for _, f := range findings {
		t.add(string(f.Verdict), strings.TrimSpace(f.Interface+" "+f.Check), f.Detail)
		if f.Fix != "" {
			t.add(" ", " ", "Fix: "+f.Fix)
		}
	}
	return t.String()
}
