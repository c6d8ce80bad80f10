package config

import (
	"encoding/base64"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/meshd/meshd/internal/strict"
)

// loadKey fills in c.Key, and reports against the key_file line of t.
func loadKey(t *strict.Table, c *Config) {
	data, mode, err := strict.ReadFile(c.KeyFile, maxFileBytes)
	if credential, ok := credentialFor(c.KeyFile, err); ok {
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
	if c.Key, err = parseKey(data); err != nil {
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

// parseKey reads a key file. Its errors never quote the file.
func parseKey(data []byte) (Key, error) {
	text := strings.TrimSpace(strict.DecodeText(data))
	raw, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(text, "="))
	switch {
	case text == "":
		return Key{}, errors.New("is empty")
	case err != nil:
		return Key{}, errors.New("is not one line of standard base64")
	case len(raw) != len(Key{}):
		return Key{}, fmt.Errorf("holds %d bytes, and a key has %d", len(raw), len(Key{}))
	case Key(raw) == Key{}:
		return Key{}, errors.New("holds only zeros, which is no secret")
	}
	return Key(raw), nil
}

const pastedKey = "holds a key, not a path; put the key in a file of mode 600 and name that file in key_file"

// isKey reports whether s is a key as keygen prints it, which no error may quote.
func isKey(s string) bool {
	_, err := parseKey([]byte(s))
	return err == nil && strings.HasSuffix(strings.TrimSpace(s), "=")
}
