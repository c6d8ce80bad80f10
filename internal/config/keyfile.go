package config

import (
	"encoding/base64"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/meshd/meshd/internal/strict"
)

// maxKeys is small because a forged frame is tried under each.
const maxKeys = 4

// A KeyCopy describes a key file that meshd can read only in systemd's copy.
type KeyCopy struct {
	// Original is the file's path, and Modified its time; zero if that is hidden too.
	Original string
	Modified time.Time
}

// loadKeys fills in the keys of c, and reports against the key_file line of t.
func loadKeys(t *strict.Table, c *Config) {
	data, mode, err := strict.ReadFile(c.KeyFile, maxFileBytes)
	if credential, ok := credentialFor(c.KeyFile, err); ok {
		c.KeyCopy = &KeyCopy{Original: c.KeyFile}
		if info, err := os.Stat(c.KeyFile); err == nil {
			c.KeyCopy.Modified = info.ModTime()
		}
		c.KeyFile = credential
		data, mode, err = strict.ReadFile(credential, maxFileBytes)
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		t.Errorf("key_file", "%s does not exist; copy it from another node, or start a new mesh with `(umask 077; meshctl keygen > %[1]s)`", c.KeyFile)
		return
	case err != nil:
		t.Errorf("key_file", "cannot read %s: %v; name a key file that this user may read", c.KeyFile, err)
		return
	}
	if keys, err := ParseKeys(data); err == nil {
		c.Key, c.OtherKeys = keys[0], keys[1:]
	} else {
		t.Errorf("key_file", "%s %v; copy the whole file from another node, or make a key with `meshctl keygen`", c.KeyFile, err)
	}
	if mode.Perm()&0o004 != 0 {
		t.Notef("key_file", "every user can read %s; run `chmod 600 %[1]s`", c.KeyFile)
	}
}

// credentialFor finds the copy that systemd's LoadCredential= made of a key
// file that is closed to the service's user. It has the same base name.
func credentialFor(path string, readErr error) (string, bool) {
	dir := os.Getenv("CREDENTIALS_DIRECTORY")
	if dir == "" || !errors.Is(readErr, fs.ErrPermission) {
		return "", false
	}
	credential := filepath.Join(dir, filepath.Base(path))
	_, err := os.Stat(credential)
	return credential, err == nil
}

// ParseKeys reads a key file: a key on each line, besides empty lines and
// comments. An error completes a sentence about the file, and never quotes it.
func ParseKeys(data []byte) ([]Key, error) {
	var keys []Key
	for i, line := range strings.Split(strict.DecodeText(data), "\n") {
		line, _, _ = strings.Cut(line, "#")
		if strings.TrimSpace(line) == "" {
			continue
		}
		key, err := parseKey(line)
		if err != nil {
			return nil, fmt.Errorf("line %d %w", i+1, err)
		}
		if !slices.Contains(keys, key) {
			keys = append(keys, key)
		}
		if len(keys) > maxKeys {
			return nil, fmt.Errorf("holds more than %d keys", maxKeys)
		}
	}
	if keys == nil {
		return nil, errors.New("is empty")
	}
	return keys, nil
}

func parseKey(line string) (Key, error) {
	raw, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(strings.TrimSpace(line), "="))
	switch {
	case err != nil:
		return Key{}, errors.New("is not one key in standard base64")
	case len(raw) != len(Key{}):
		return Key{}, fmt.Errorf("holds %d bytes, and a key has %d", len(raw), len(Key{}))
	case Key(raw) == Key{}:
		return Key{}, errors.New("holds only zeros, which is no secret")
	}
	return Key(raw), nil
}

const pastedKey = "holds a key, not a path; put the key in a file of mode 600 and name that file in key_file"

// isKey reports whether s is a key as a key file's line holds it, which no error may quote.
func isKey(s string) bool {
	s, _, _ = strings.Cut(s, "#")
	_, err := parseKey(s)
	return err == nil && strings.HasSuffix(strings.TrimSpace(s), "=")
}
