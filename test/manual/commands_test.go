package manual_test

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/meshd/meshd/internal/meshctl"
	"github.com/meshd/meshd/internal/meshlab"
)

var (
	trees = map[string]func() *cobra.Command{"meshctl": meshctl.Commands, "meshlab": meshlab.Commands}
	// A placeholder, such as NODE, stands for a value of the reader's.
	placeholder = regexp.MustCompile(`^([A-Z]+(\.\.\.)?|…|\$.*)$`)
)

func TestCommandsParse(t *testing.T) {
	checked := 0
	for _, c := range allCommands(t) {
		if tree := trees[c.program]; tree != nil {
			checked++
			if err := parse(tree(), c); err != nil {
				t.Errorf("%v: %s: %v", c.snippet, c.text, err)
			}
		}
	}
	enough(t, "commands", checked, 50)
}

// parse does all that cobra does before it runs a command.
func parse(root *cobra.Command, c command) error {
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	root.InitDefaultVersionFlag()
	cmd, rest, err := root.Find(c.args)
	if err != nil {
		return err
	}
	cmd.InitDefaultHelpFlag()
	isSketch := func(words []string) bool { return slices.ContainsFunc(words, placeholder.MatchString) }
	err = cmd.ParseFlags(rest)
	if bad, ok := errors.AsType[*pflag.InvalidValueError](err); ok && placeholder.MatchString(bad.GetValue()) {
		return nil
	}
	if _, ok := errors.AsType[*pflag.ValueRequiredError](err); ok && c.inProse {
		return nil
	}
	switch args := cmd.Flags().Args(); {
	case err != nil:
		return err
	case isSketch(args), c.inProse && len(args) == 0, cmd.Flags().Changed("help"):
		return nil
	case cmd.HasSubCommands() && len(args) > 0:
		return fmt.Errorf("%q is not a command", args[0])
	default:
		return errors.Join(cmd.ValidateArgs(args), cmd.ValidateFlagGroups())
	}
}

func TestParseFindsMistakes(t *testing.T) {
	for _, line := range []string{
		"meshctl flow", "sudo meshctl flows --all", "meshctl top --interval soon", "meshctl trace", "meshctl export svg | cat",
		"meshlab exec n1 meshctl slot", "bin/meshlab upp", "(meshlab move n1 0)",
	} {
		if !slices.ContainsFunc(parseShell(t, snippet{}, line, false), func(c command) bool {
			return trees[c.program] != nil && parse(trees[c.program](), c) != nil
		}) {
			t.Errorf("%q has passed", line)
		}
	}
}

func TestDaemonCommandsParse(t *testing.T) {
	meshd, checked := filepath.Join(t.TempDir(), "meshd"), 0
	if out, err := exec.CommandContext(t.Context(), "go", "build", "-buildvcs=false", "-o", meshd, "./cmd/meshd").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	for _, c := range allCommands(t) {
		if c.program != "meshd" {
			continue
		}
		checked++
		// With --help, meshd reads its other flags and starts nothing.
		out, err := exec.CommandContext(t.Context(), meshd, append([]string{"--help"}, c.args...)...).CombinedOutput()
		if onlyNamed := c.inProse && strings.Contains(string(out), "needs an argument"); err != nil && !onlyNamed {
			t.Errorf("%v: %s: %s", c.snippet, c.text, out)
		}
	}
	enough(t, "commands", checked, 3)
}

func TestMakeTargetsExist(t *testing.T) {
	files, err := filepath.Glob("*/*.mk")
	must(t, err)
	deeper, err := filepath.Glob("*/*/*.mk")
	must(t, err)
	var rules string
	for _, file := range slices.Concat([]string{"Makefile"}, files, deeper) {
		text, err := os.ReadFile(file)
		must(t, err)
		rules += "\n" + string(text)
	}
	checked := 0
	for _, c := range allCommands(t) {
		if c.program != "make" {
			continue
		}
		for _, arg := range c.args {
			checked++
			if variable, _, ok := strings.Cut(arg, "="); ok && !strings.Contains(rules, "$("+variable+")") {
				t.Errorf("%v: the Makefile does not use %s", c.snippet, variable)
			} else if !ok && arg[0] != '-' && !strings.Contains(rules, "\n"+arg+":") {
				t.Errorf("%v: the Makefile has no target %s", c.snippet, arg)
			}
		}
	}
	enough(t, "targets and variables", checked, 10)
}

func TestFilesInCommandsExist(t *testing.T) {
	inRepository, checked := regexp.MustCompile(`^(\./)?(cmd|examples|internal|pkg|test)/`), 0
	for _, c := range allCommands(t) {
		for _, arg := range c.args {
			if inRepository.MatchString(arg) {
				checked++
				if _, err := os.Stat(strings.TrimSuffix(arg, "...")); err != nil {
					t.Errorf("%v: %v", c.snippet, err)
				}
			}
		}
	}
	enough(t, "files", checked, 5)
}

func TestEveryCommandAndFlagIsDocumented(t *testing.T) {
	var words []string
	for _, p := range allPages(t) {
		words = append(words, p.codeWords()...)
	}
	for _, tree := range trees {
		for _, cmd := range tree().Commands() {
			if cmd.Hidden {
				continue
			}
			if !slices.Contains(words, cmd.Name()) {
				t.Errorf("the manual lacks %s", cmd.CommandPath())
			}
			cmd.Flags().VisitAll(func(f *pflag.Flag) {
				if !f.Hidden && !slices.Contains(words, "--"+f.Name) {
					t.Errorf("the manual lacks %s --%s", cmd.CommandPath(), f.Name)
				}
			})
		}
	}
}
