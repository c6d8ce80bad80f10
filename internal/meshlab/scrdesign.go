package meshlab

import (
	"encoding/json"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/meshd/meshd/pkg/slots"
)

// A design is what scr-design prints.
type design struct {
	Probabilities slots.Signalling `json:"probabilities"`
	Contenders    int              `json:"contenders"`
	// Resolved is the least chance of one survivor among up to Contenders.
	Resolved float64 `json:"resolved"`
}

func scrDesignCommand() *cobra.Command {
	var phases, contenders int
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "scr-design",
		Short:   "Choose the probabilities of collision resolution signalling",
		Example: "  meshlab scr-design --phases 9 --contenders 50",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			s, err := slots.DesignSignalling(phases, contenders)
			if err != nil {
				return usageError{err}
			}
			d := design{s, contenders, s.Resolved(contenders)[contenders]}
			if asJSON {
				return json.NewEncoder(cmd.OutOrStdout()).Encode(d)
			}
			d.print(cmd.OutOrStdout())
			return nil
		},
	}
	cmd.Flags().IntVar(&phases, "phases", 9, "signalling phases, 1 to 12")
	cmd.Flags().IntVar(&contenders, "contenders", 50, "the most contenders to design for, 2 to 1000")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON for scripts")
	return cmd
}

func (d design) print(w io.Writer) {
	fmt.Fprintln(w, "PHASE  PROBABILITY")
	for i, p := range d.Probabilities {
		fmt.Fprintf(w, "%-5d  %.4f\n", i+1, p)
	}
	fmt.Fprintf(w, "Among up to %d contenders, one survives at least %.2f%% of the time.\n", d.Contenders, 100*d.Resolved)
}
