// Package firstrun writes a new node's config and key. It never replaces a file.
package firstrun

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"os"
	"path/filepath"
	"slices"

	"github.com/BurntSushi/toml"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/radiomode"
)

// keyName is the key file's name, beside the config. The systemd unit expects it.
const keyName = "mesh.key"

// A Node is what the user has chosen. Only Interface is required.
type Node struct {
	Name      string
	Addresses []netip.Prefix
	Interface string
	Radio     radiomode.Setting
}

// Config returns the text of the node's config, or what meshd would say against it.
func (n Node) Config() ([]byte, error) {
	if n.Radio.Mode != "" { // the file cannot show an empty name or a channel 0
		if err := cmp.Or(radiomode.CheckNetwork(n.Radio.Network), n.Radio.Channel.Check()); err != nil {
			return nil, err
		}
	}
	type link struct {
		Name    string            `toml:"name"`
		Mode    radiomode.Mode    `toml:"mode,omitempty"`
		Network string            `toml:"network,omitempty"`
		Channel radiomode.Channel `toml:"channel,omitzero"`
	}
	file := struct {
		Name       string         `toml:"name,omitempty"`
		Addresses  []netip.Prefix `toml:"addresses,omitempty"`
		KeyFile    string         `toml:"key_file"`
		Interfaces []link         `toml:"interface"`
	}{n.Name, n.Addresses, keyName, []link{{n.Interface, n.Radio.Mode, n.Radio.Network, n.Radio.Channel}}}

	text := bytes.NewBufferString("# `meshd --example` shows every key, and `meshd --check` checks this file.\n")
	encoder := toml.NewEncoder(text)
	encoder.Indent = ""
	if err := encoder.Encode(file); err != nil {
		return nil, err
	}
	_, err := config.Parse("the new config", text.Bytes())
	return text.Bytes(), err
}

// Written says what Write did.
type Written struct {
	Config  string `json:"config"`
	KeyFile string `json:"key_file"`
	Key     Origin `json:"key"`
}

// Origin is where a node's key came from.
type Origin string

// The origins of a key.
const (
	Generated Origin = "generated"
	Copied    Origin = "copied"
	Kept      Origin = "kept" // the key file was there already
)

// Write puts a config at path, and a key beside it: the one that getKey returns,
// or if that is nil, the one that is there or a new one. After an error no file has changed.
func Write(path string, text []byte, getKey func() ([]byte, error)) (Written, error) {
	w := Written{Config: path, KeyFile: filepath.Join(filepath.Dir(path), keyName)}
	if _, err := os.Lstat(path); err == nil {
		return w, fmt.Errorf("%s exists already; edit it, or move it away to start again", path)
	}
	key, origin, err := chooseKey(w.KeyFile, getKey)
	if err != nil {
		return w, err
	}
	if w.Key = origin; origin != Kept {
		if err := create(w.KeyFile, key, 0o600); err != nil {
			return w, err
		}
	}
	// The daemon's user has to read the config, which holds no secret.
	if err = create(path, text, 0o644); err != nil && origin != Kept {
		_ = os.Remove(w.KeyFile)
	}
	return w, err
}

func chooseKey(keyFile string, getKey func() ([]byte, error)) ([]byte, Origin, error) {
	text, origin := []byte(config.GenerateKey()+"\n"), Generated
	var given []config.Key
	if getKey != nil {
		var err error
		if text, err = getKey(); err != nil {
			return nil, "", fmt.Errorf("cannot read the key: %w", err)
		}
		if given, err = config.ParseKeys(text); err != nil {
			return nil, "", fmt.Errorf("the key that was given: %w; copy it whole from %s on another node", err, keyName)
		}
		origin = Copied
	}
	raw, err := os.ReadFile(keyFile)
	if errors.Is(err, fs.ErrNotExist) {
		return text, origin, nil
	}
	if err != nil {
		return nil, "", explain(err)
	}
	switch present, err := config.ParseKeys(raw); {
	case err != nil:
		return nil, "", fmt.Errorf("%s %w; move it away", keyFile, err)
	case getKey != nil && !slices.Equal(present, given):
		return nil, "", fmt.Errorf("%s holds another key; move it away, or leave out --key to use it", keyFile)
	}
	return nil, Kept, nil
}
