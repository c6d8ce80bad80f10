// Command manuals writes the manual pages and shell completions into a
// directory that is laid out like /usr/share. Run it from the repository's root.
package main

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strings"

	"github.com/cpuguy83/go-md2man/v2/md2man"
	"github.com/spf13/cobra"
	"github.com/spf13/cobra/doc"

	"github.com/meshd/meshd/internal/meshctl"
	"github.com/meshd/meshd/internal/version"
)

// share is the directory that is being filled.
type share string

func main() {
	log.SetFlags(0)
	if len(os.Args) != 2 {
		log.Fatal("usage: manuals DIRECTORY")
	}
	out, root := share(os.Args[1]), meshctl.Commands()
	if err := errors.Join(
		out.commandPages(root),
		out.completions(root),
		out.markdownPage("packaging/meshd.8.md", "meshd", "8", "run a node of a mesh network that keeps reservations"),
		out.markdownPage("docs/configuration.md", "meshd.toml", "5", "the config file of meshd"),
	); err != nil {
		log.Fatal(err)
	}
}

func (s share) write(name string, data []byte) error {
	path := filepath.Join(string(s), name)
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	return os.WriteFile(path, data, 0o644)
}

func (s share) page(name, section string, roff []byte) error {
	var packed bytes.Buffer
	z, _ := gzip.NewWriterLevel(&packed, gzip.BestCompression) // the level is valid
	_, err := z.Write(roff)
	return errors.Join(err, z.Close(), s.write(fmt.Sprintf("man/man%s/%s.%[1]s.gz", section, name), packed.Bytes()))
}

func (s share) commandPages(cmd *cobra.Command) error {
	cmd.DisableAutoGenTag = true
	var roff bytes.Buffer
	err := doc.GenMan(cmd, &doc.GenManHeader{Section: "1", Source: "meshd " + version.String()}, &roff)
	err = errors.Join(err, s.page(strings.ReplaceAll(cmd.CommandPath(), " ", "-"), "1", roff.Bytes()))
	for _, sub := range cmd.Commands() {
		if sub.IsAvailableCommand() {
			err = errors.Join(err, s.commandPages(sub))
		}
	}
	return err
}

// markdownPage turns a page of the docs into a manual page, with a NAME section for its title.
func (s share) markdownPage(source, name, section, summary string) error {
	text, err := os.ReadFile(source)
	if err != nil {
		return err
	}
	_, body, _ := strings.Cut(forTerminal(string(text)), "\n")
	head := fmt.Sprintf("%% %q %s \"\" \"meshd %s\"\n\n# NAME\n\n%s - %s\n\n# DESCRIPTION\n", strings.ToUpper(name), section, version.String(), name, summary)
	return s.page(name, section, md2man.Render([]byte(head+body)))
}

func (s share) completions(root *cobra.Command) error {
	var bash, zsh, fish bytes.Buffer
	return errors.Join(
		root.GenBashCompletionV2(&bash, true), s.write("bash-completion/completions/meshctl", bash.Bytes()),
		root.GenZshCompletion(&zsh), s.write("zsh/vendor-completions/_meshctl", zsh.Bytes()),
		root.GenFishCompletion(&fish, true), s.write("fish/vendor_completions.d/meshctl.fish", fish.Bytes()),
	)
}
