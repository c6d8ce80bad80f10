package config

import (
	"encoding/base64"
	"strings"
	"testing"
)

func FuzzParse(f *testing.F) {
	for _, seed := range []string{fullText(f), Example, keyLine + radio, "\xff\xfek\x00=\x001\x00", "key_file = " + testKeyText, "[[flow]]\nto = [{a.b = 1e999}]"} {
		f.Add([]byte(seed))
	}
	running, err := Parse("meshd.toml", []byte(fullText(f)))
	must(f, err)
	f.Fuzz(func(t *testing.T, data []byte) {
		c, err := Parse("meshd.toml", data)
		if err != nil {
			for line := range strings.SplitSeq(err.Error(), "\n") {
				if !printable(line) {
					t.Fatalf("the error would steer a terminal: %q", line)
				}
			}
			return
		}
		if _, err := c.Readings.Rounded(); err != nil {
			t.Fatalf("other nodes would refuse the readings: %v", err)
		}
		for _, flow := range c.Flows {
			must(t, flow.Validate())
		}
		reloaded, _ := running.Reload(c)
		if _, again := reloaded.Reload(c); again.Applied != nil {
			t.Fatalf("a second reload applies %v again", again.Applied)
		}
	})
}

func FuzzKeyFile(f *testing.F) {
	for _, seed := range []string{testKeyText, "\ufeff# new\r\n" + strings.Repeat("B", 43) + "=\r\n" + testKeyText, testKeyText[:20]} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		keys, err := ParseKeys(data)
		if err != nil {
			if strings.Contains(err.Error(), testKeyText[:8]) {
				t.Fatalf("the error quotes the file: %v", err)
			}
			return
		}
		if len(keys) == 0 || len(keys) > maxKeys {
			t.Fatalf("%d keys", len(keys))
		}
		for _, key := range keys {
			if again, err := parseKey(base64.StdEncoding.EncodeToString(key[:])); err != nil || again != key {
				t.Fatalf("a key does not survive being written: %v", err)
			}
		}
	})
}
