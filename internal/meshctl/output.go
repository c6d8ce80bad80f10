package meshctl

import (
	"context"
	"encoding/json"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/meshd/meshd/internal/control"
	"github.com/meshd/meshd/internal/safetext"
)

// query returns the body of a command that asks meshd one question.
func query[T any](o *options, ask func(*control.Client, context.Context) (T, error), format func(T) string) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, _ []string) error {
		answer, err := ask(o.client(), cmd.Context())
		if err != nil {
			return err
		}
		return show(cmd, o, answer, format)
	}
}

// queryNode is query for a question about the node that the argument names.
func queryNode[T any](o *options, ask func(*control.Client, context.Context, string) (T, error), format func(T) string) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		answer, err := ask(o.client(), cmd.Context(), args[0])
		if err != nil {
			return err
		}
		return show(cmd, o, answer, format)
	}
}

// progress prints a line for people while a command runs. Scripts get one
// answer at its end instead.
func progress(cmd *cobra.Command, o *options, line string) error {
	if o.asJSON {
		return nil
	}
	return write(cmd, safetext.Escape(line)+"\n")
}

// show prints an answer as JSON, or through format for people.
func show[T any](cmd *cobra.Command, o *options, answer T, format func(T) string) error {
	if !o.asJSON {
		return write(cmd, format(answer))
	}
	text, err := json.MarshalIndent(answer, "", "  ")
	if err != nil {
		return err
	}
	return write(cmd, string(text)+"\n")
}

// write fails on a full disk, so that a script never takes half an answer for
// a whole one.
func write(cmd *cobra.Command, text string) error {
	if _, err := io.WriteString(cmd.OutOrStdout(), text); err != nil {
		return fmt.Errorf("cannot print the answer: %w", err)
	}
	return nil
}
