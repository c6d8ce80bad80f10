package manual_test

import (
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/lab"
	"github.com/meshd/meshd/internal/scenario"
	"github.com/meshd/meshd/internal/strict"
)

func TestTOMLLoads(t *testing.T) {
	checked := 0
	for _, p := range allPages(t) {
		for _, block := range p.blocks["toml"] {
			checked++
			if err := loadAsAnything(t, block.text); err != nil {
				t.Errorf("%v is no config, scenario or topology:\n%v", block, err)
			}
		}
	}
	enough(t, "blocks", checked, 10)
	for _, c := range allCommands(t) {
		if c.input != "" && strings.HasSuffix(c.text, "meshd.toml") && !slices.Contains(c.args, "-a") {
			if _, err := config.Parse("meshd.toml", []byte(c.input)); err != nil {
				t.Errorf("%v: %v", c.snippet, err)
			}
		}
	}
}

func TestLoadingFindsMistakes(t *testing.T) {
	for _, text := range []string{`htp = "127.0.0.1:9477"`, "[[flow]]\nrate = '80kbit'", `topology = "line"`, "range = 'far'"} {
		if loadAsAnything(t, text) == nil {
			t.Errorf("%q has passed", text)
		}
	}
}

func loadAsAnything(t *testing.T, text string) error {
	file := filepath.Join(t.TempDir(), "topology.toml")
	must(t, os.WriteFile(file, []byte(text), 0o600))
	_, asTopology := lab.ParseTopology(file)
	_, asScenario := scenario.Parse("scenario", []byte(text))
	if errs := []error{loadAsConfig(text), asScenario, asTopology}; !slices.Contains(errs, nil) {
		return errors.Join(errs...)
	}
	return nil
}

// loadAsConfig lets an excerpt leave out the key file and the interface.
func loadAsConfig(text string) error {
	doc, err := strict.Parse("config", []byte(text), strict.Dialect{Subject: "node"})
	if err != nil {
		return err
	}
	config.Embedded(doc.Root())
	return doc.Finish()
}

// keyInSource matches the calls by which a format asks a table for a key.
var keyInSource = regexp.MustCompile(`(?:strict\.(?:Field|Required)\(\w+, |\.(?:Entries|Sub)\()"(\w+)"`)

func TestEveryKeyIsDocumented(t *testing.T) {
	for format, file := range map[string]string{"config": "docs/configuration.md", "scenario": "docs/simulator.md"} {
		words, checked := readPage(t, file).codeWords(), 0
		sources, err := filepath.Glob("internal/" + format + "/*.go")
		must(t, err)
		for _, source := range sources {
			text, err := os.ReadFile(source)
			must(t, err)
			for _, m := range keyInSource.FindAllStringSubmatch(string(text), -1) {
				if checked++; !slices.Contains(words, m[1]) {
					t.Errorf("%s lacks the key %s, which %s reads", file, m[1], source)
				}
			}
		}
		enough(t, format+" keys", checked, 30)
	}
}
