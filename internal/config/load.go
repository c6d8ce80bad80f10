package config

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
)

const maxFileBytes = 1 << 20

// Load reads the config at path and the key file that it names. It changes
// nothing on the system.
func Load(path string) (*Config, error) {
	data, _, err := readFile(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("there is no config at %s: %w; `meshd --example` prints one to start from", path, err)
	case err != nil:
		return nil, fmt.Errorf("cannot read the config %s: %w", path, err)
	}
	c, err := parse(path, data, loadKey)
	if err == nil && len(c.Addresses) == 0 {
		c.Addresses = append(c.Addresses, c.DerivedAddress())
	}
	return c, err
}

// Parse validates a config without touching the file system, so it leaves Key
// zero and derives no address. The name appears in errors and is the base of
// relative paths.
func Parse(name string, data []byte) (*Config, error) {
	return parse(name, data, func(*table, *Config) {})
}

func parse(name string, data []byte, getKey func(*table, *Config)) (*Config, error) {
	doc, err := newDocument(name, data)
	if err != nil {
		return nil, err
	}
	c := readNode(doc.root)
	if c.KeyFile != "" {
		getKey(doc.root, c)
	}
	if err := doc.finish(); err != nil {
		return nil, err
	}
	c.Notes = doc.notes
	return c, nil
}

// readFile reads a small file. Its errors leave out the path, which the
// caller words into its own sentence.
func readFile(path string) ([]byte, fs.FileMode, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, 0, withoutPath(err)
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return nil, 0, withoutPath(err)
	}
	data, err := io.ReadAll(io.LimitReader(f, maxFileBytes+1))
	if len(data) > maxFileBytes {
		return nil, 0, errors.New("is larger than 1 MiB")
	}
	return data, info.Mode(), withoutPath(err)
}

func withoutPath(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}
