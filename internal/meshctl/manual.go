package meshctl

import "github.com/spf13/cobra"

// Commands returns the tree of commands, from which manuals and completions are made.
func Commands() *cobra.Command { return rootCommand() }
