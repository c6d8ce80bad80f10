package meshctl

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/meshd/meshd/internal/strict"
)

// into returns a flag's setter, which stores what parse reads.
func into[T any](dst *T, parse func(string) (T, error)) func(string) error {
	return func(text string) (err error) {
		*dst, err = parse(text)
		return err
	}
}

// between reads a decimal number. pflag's own parsers take 05004 for octal.
func between[T ~int | ~uint8 | ~uint16](low, high T) func(string) (T, error) {
	return func(text string) (T, error) {
		n, err := strconv.Atoi(strings.TrimSpace(text))
		if err != nil || n < int(low) || n > int(high) {
			return 0, fmt.Errorf("%q is not a whole number from %d to %d", text, low, high)
		}
		return T(n), nil
	}
}

// atLeast reads a time that is no shorter than least.
func atLeast(least time.Duration) func(string) (time.Duration, error) {
	return func(text string) (time.Duration, error) {
		d, err := strict.ParseDuration(text)
		if err == nil && d < least {
			err = fmt.Errorf("%q is too short; give at least %v", text, least)
		}
		return d, err
	}
}

// shortenFlagError drops pflag's preamble, which would quote the value twice.
func shortenFlagError(_ *cobra.Command, err error) error {
	if bad, ok := errors.AsType[*pflag.InvalidValueError](err); ok {
		return fmt.Errorf("--%s: %w", bad.GetFlag().Name, bad.Unwrap())
	}
	return err
}
