package config

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestReloadSortsKeysIntoAppliedAndWaiting(t *testing.T) {
	const (
		origin, gps = "position = { x = 0, y = 0 }\n", "position = 'gpsd'\n"
		eth, hill   = "[[interface]]\nname = 'eth0'\n", "[[tunnel]]\nname = 'hill'\nlisten = 1\n"
	)
	for _, c := range []struct{ before, after, want string }{
		{"", "name = 'another name'", "[name] []"},
		{"", "addresses = ['10.0.0.1/24']\nmtu = 1300", "[addresses] [mtu]"},
		{"", origin, "[position] []"},
		{origin, gps, "[position] []"},
		{origin, "position = { x = 1, y = 0 }", "[position] []"},
		{gps, gps + "gpsd = 'localhost:1'", "[gpsd] []"},
		{origin, origin + "velocity = { east = 1 }", "[velocity] []"},
		{"", "battery = 'mains'", "[battery] []"},
		{"battery = 0.4", "battery = 0.5", "[battery] []"},
		{"", "[[flow]]\nto = '10.0.0.2'\nrate = '80kbit'", "[flow] []"},
		{"", eth, "[] [interface]"},
		{eth, eth + "rate = '1mbit'", "[interface.rate] []"},
		{eth, eth + "cost = '1ms'\naccess = 'csma'", "[interface.cost] [interface]"},
		{eth, eth + "access = 'scr'\nreceive = true", "[] [interface]"},
		{eth + "access = 'scr'", eth + "access = 'scr'\nreceive = true", "[interface.receive] []"},
		{hill, hill + "rate = '1mbit'\nmtu = 1000", "[tunnel.rate] [tunnel]"},
		{eth, strings.Replace(hill, "hill", "eth0", 1), "[] [interface tunnel]"},
	} {
		parse := func(lines string) *Config { return mustParse(t, keyLine+lines+"\n"+radio) }
		before := parse(c.before)
		running, r := before.Reload(parse(c.after))
		if got := fmt.Sprint(r.Applied, r.NeedRestart); got != c.want {
			t.Errorf("from %q to %q: got %s, want %s", c.before, c.after, got, c.want)
		}
		if _, again := running.Reload(parse(c.after)); again.Applied != nil || !slices.Equal(again.NeedRestart, r.NeedRestart) {
			t.Errorf("%q for a second time: %+v", c.after, again)
		}
		if !reflect.DeepEqual(before, parse(c.before)) {
			t.Errorf("reading %q changed the config that was in use", c.after)
		}
	}
}

// A key that is in neither list would be ignored by a reload, without a word.
func TestReloadKnowsEveryKey(t *testing.T) {
	full := mustParse(t, fullText(t))
	full.Key, full.OtherKeys = Key{1}, []Key{{2}}
	got, _ := mustParse(t, keyLine+radio).take(slices.Concat(liveSettings, fixedSettings), full)
	if !reflect.DeepEqual(got, full) {
		t.Errorf("got  %+v\nwant %+v", got, full)
	}
}

func TestReloadKeepsADerivedAddress(t *testing.T) {
	before, err := Load(writeConfig(t, testKeyText, 0o600))
	must(t, err)
	next, err := Load(writeConfig(t, GenerateKey()+"\n"+testKeyText, 0o600))
	must(t, err)
	running, r := before.Reload(next)
	if running.Key != next.Key || !slices.Equal(running.Addresses, before.Addresses) || fmt.Sprint(r.Applied, r.NeedRestart) != "[key_file] [addresses]" ||
		len(r.Notes) != 1 || !strings.Contains(r.Notes[0], before.Addresses[0].String()) {
		t.Errorf("got %v and %+v", running.Addresses, r)
	}
}

func TestReloadNeverGoesBackToSystemdsCopy(t *testing.T) {
	with := func(key byte, modified int64) *Config {
		c := &Config{Key: Key{key}, Interfaces: []Interface{{}}}
		if modified > 0 {
			c.KeyCopy = &KeyCopy{"/etc/meshd/mesh.key", time.Unix(modified, 0)}
		}
		return c
	}
	for name, c := range map[string]struct {
		before, next *Config
		key          byte
		want         string
	}{
		"untouched":         {with(1, 1), with(1, 1), 1, "[] [] 0"},
		"only the original": {with(1, 1), with(1, 2), 1, "[] [key_file] 1"},
		"the copy too":      {with(1, 1), with(2, 2), 2, "[key_file] [] 0"},
		"opened to meshd":   {with(1, 1), with(2, 0), 2, "[key_file] [] 0"},
		"closed again":      {with(2, 0), with(1, 3), 2, "[] [key_file] 1"},
	} {
		running, r := c.before.Reload(c.next)
		if got := fmt.Sprint(r.Applied, r.NeedRestart, len(r.Notes)); got != c.want || running.Key != (Key{c.key}) {
			t.Errorf("%s: got %s and key %d", name, got, running.Key[0])
		}
	}
}
