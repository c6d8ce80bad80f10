package config

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

var (
	testKey     = Key([]byte("thirty-two bytes for tests only."))
	testKeyText = base64.StdEncoding.EncodeToString(testKey[:])
)

// writeConfig writes the smallest config and its key file, and returns the config's path.
func writeConfig(t *testing.T, key string, mode fs.FileMode) string {
	dir := t.TempDir()
	path, keyFile := filepath.Join(dir, "meshd.toml"), filepath.Join(dir, "mesh.key")
	must(t, os.WriteFile(path, []byte(keyLine+radio), 0o600))
	must(t, os.WriteFile(keyFile, []byte(key), mode))
	must(t, os.Chmod(keyFile, mode))
	return path
}

func wantLoadError(t *testing.T, path, want string) {
	t.Helper()
	if _, err := Load(path); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), testKeyText[:16]) {
		t.Errorf("got %v, want %q and no part of the key", err, want)
	}
}

func TestKeyFileHoweverSaved(t *testing.T) {
	for name, text := range savings(t, testKeyText+"\n") {
		c, err := Load(writeConfig(t, text, 0o600))
		if err != nil || c.Key != testKey || len(c.Notes) > 0 {
			t.Errorf("%s: got %+v and error %v", name, c, err)
		}
	}
}

func TestKeyThatAllCanReadWorksAndWarns(t *testing.T) {
	c, err := Load(writeConfig(t, testKeyText, 0o644))
	must(t, err)
	if c.Key != testKey || len(c.Notes) != 1 || !strings.Contains(c.Notes[0], "chmod 600") {
		t.Errorf("got %+v", c)
	}
}

func TestBadKeyFile(t *testing.T) {
	for text, want := range map[string]string{
		"\n":                          "is empty",
		testKeyText[:40]:              "holds 30 bytes",
		"key: " + testKeyText:         "line 1 is not one key in standard base64",
		strings.Repeat("A", 43) + "=": "only zeros",
	} {
		path := writeConfig(t, text, 0o600)
		wantLoadError(t, path, path+":1: key_file: ")
		wantLoadError(t, path, want)
	}
}

func TestUnreadableFiles(t *testing.T) {
	path := writeConfig(t, testKeyText, 0o600)
	dir := filepath.Dir(path)
	wantLoadError(t, filepath.Join(dir, "absent.toml"), "meshd --example")
	wantLoadError(t, dir, "is a directory")
	for text, want := range map[string]string{
		"key_file = 'absent.key'\n" + radio:          "meshctl keygen > " + filepath.Join(dir, "absent.key"),
		"key_file = '" + testKeyText + "'\n" + radio: "holds a key, not a path",
		"key_file = " + testKeyText + "\n" + radio:   "holds a key, not a path",
		testKeyText:                         "holds a key",
		testKeyText + " # the old one":      "holds a key",
		strings.Repeat("#", maxFileBytes+1): "larger than 1 MiB",
	} {
		must(t, os.WriteFile(path, []byte(text), 0o600))
		wantLoadError(t, path, want)
	}
}

func TestSystemdsCopyStandsInOnlyForAClosedKey(t *testing.T) {
	dir := filepath.Dir(writeConfig(t, testKeyText, 0o400))
	t.Setenv("CREDENTIALS_DIRECTORY", dir)
	if got, ok := credentialFor("/etc/meshd/mesh.key", fs.ErrPermission); !ok || got != filepath.Join(dir, "mesh.key") {
		t.Errorf("a closed key gave %q, %v", got, ok)
	}
	if got, ok := credentialFor("/etc/meshd/other.key", fs.ErrPermission); ok {
		t.Errorf("a key of another name gave %q", got)
	}
	if got, ok := credentialFor("/etc/meshd/mesh.key", fs.ErrNotExist); ok {
		t.Errorf("a missing key gave %q", got)
	}
}

func TestKeyIsNeverPrinted(t *testing.T) {
	encoded, err := json.Marshal(testKey)
	must(t, err)
	got := fmt.Sprintf("%v %#v %x %s", testKey, testKey, testKey, encoded)
	if want := `(hidden) (hidden) (hidden) "(hidden)"`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestNodeWithoutAddressesGetsAStableOne(t *testing.T) {
	c, err := Load(writeConfig(t, testKeyText, 0o600))
	must(t, err)
	if len(c.Addresses) != 1 || c.Addresses[0] != c.DerivedAddress() {
		t.Errorf("got %v", c.Addresses)
	}
	// Computed apart from this code. A change would renumber every such node.
	barn := (&Config{Key: testKey, Name: "barn"}).DerivedAddress()
	if want := "fd23:307b:fb8c:89a2:79fa:38de:15bc:f356/64"; barn.String() != want {
		t.Errorf("got %v, want %s", barn, want)
	}
	hill, foreign := (&Config{Key: testKey, Name: "hill"}).DerivedAddress(), (&Config{Key: Key{1}, Name: "barn"}).DerivedAddress()
	if hill == barn || hill.Masked() != barn.Masked() || foreign.Masked() == barn.Masked() {
		t.Errorf("barn has %v, hill %v, and barn under another key %v", barn, hill, foreign)
	}
}

func TestKeyFileWithSeveralKeys(t *testing.T) {
	for name, text := range savings(t, "# since May\n"+GenerateKey()+"\n\n"+testKeyText+" # the old one\n"+testKeyText+"\n") {
		c, err := Load(writeConfig(t, text, 0o600))
		if err != nil || c.Key == testKey || len(c.OtherKeys) != 1 || c.OtherKeys[0] != testKey {
			t.Errorf("%s: got %+v and error %v", name, c, err)
		}
	}
	for _, text := range savings(t, "# old\n"+testKeyText+"\n"+testKeyText[:40]) {
		wantLoadError(t, writeConfig(t, text, 0o600), "line 3 holds 30 bytes")
	}
	many := testKeyText
	for range maxKeys {
		many += "\n" + GenerateKey()
	}
	wantLoadError(t, writeConfig(t, many, 0o600), "more than 4 keys")
}

func TestMissingGroupIsOnlyAWarning(t *testing.T) {
	path := writeConfig(t, testKeyText, 0o600)
	for group, notes := range map[string]int{"'root'": 0, "4711": 0, "'no-such-group'": 1} {
		must(t, os.WriteFile(path, []byte("read_group = "+group+"\n"+keyLine+radio), 0o600))
		if c, err := Load(path); err != nil || len(c.Notes) != notes {
			t.Errorf("%s: got %+v and error %v", group, c, err)
		}
	}
}
