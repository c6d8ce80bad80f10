package config

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/meshd/meshd/internal/strict"
)

const maxFileBytes = 1 << 20

// dialect keeps a mesh key that has strayed into the file out of the errors.
var dialect = strict.Dialect{
	Subject: "node",
	Repeats: "each interface, tunnel, flow or rule with its own line in double brackets, such as [[interface]]",
	Secret:  isKey, SecretValue: pastedKey,
	SecretLine: "this line holds a key; give meshd the config, and name the key's own file in key_file",
}

// Load reads the config at path and the key file that it names. It changes
// nothing on the system.
func Load(path string) (*Config, error) {
	data, _, err := strict.ReadFile(path, maxFileBytes)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("there is no config at %s: %w; `meshd --example` prints one to start from", path, err)
	case err != nil:
		return nil, fmt.Errorf("cannot read the config %s: %w", path, err)
	}
	c, err := parse(path, data, func(t *strict.Table, c *Config) {
		loadKeys(t, c)
		checkGroup(t, c)
	})
	if err == nil && len(c.Addresses) == 0 {
		c.Addresses, c.Derived = append(c.Addresses, c.DerivedAddress()), true
	}
	return c, err
}

// Parse validates a config without touching the file system, so it leaves Key
// zero and derives no address. The name appears in errors and is the base of
// relative paths.
func Parse(name string, data []byte) (*Config, error) {
	return parse(name, data, func(*strict.Table, *Config) {})
}

func parse(name string, data []byte, askSystem func(*strict.Table, *Config)) (*Config, error) {
	doc, err := strict.Parse(name, data, dialect)
	if err != nil {
		return nil, err
	}
	c := readNode(doc.Root())
	if c.KeyFile != "" {
		askSystem(doc.Root(), c)
	}
	if err := doc.Finish(); err != nil {
		return nil, err
	}
	c.Notes = doc.Notes()
	return c, nil
}

// Embedded reads a config that is part of another file, as Parse does. The
// tables are laid over one another, so a key of a later one wins. It needs no
// key file, and has one radio unless the tables name their interfaces.
func Embedded(base *strict.Table, over ...*strict.Table) *Config {
	t := base.Overlay(over...)
	t.Assume("key_file", "mesh.key")
	t.Assume("interface", []map[string]any{{"name": "wlan0"}})
	return readNode(t)
}

// Include reads a config file as a table of doc, for Embedded.
func Include(doc *strict.Document, path string) (*strict.Table, error) {
	data, _, err := strict.ReadFile(path, maxFileBytes)
	if err != nil {
		return nil, fmt.Errorf("cannot read %s: %w; name a meshd config, relative to this file", path, err)
	}
	return doc.Include(path, data, dialect)
}
