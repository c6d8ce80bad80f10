package config

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/meshd/meshd/internal/strict"
)

func TestMistakeNamesFileLineKeyAndFix(t *testing.T) {
	const flow = "[[flow]]\nto = \"10.77.0.5\"\nrate = \"80kbit\"\n"
	const tunnel = "[[tunnel]]\nname = 'hill'\n"
	top := func(line string) string { return keyLine + line + "\n" + radio } // on line 2
	end := func(lines string) string { return keyLine + radio + lines }      // from line 4
	for _, c := range []struct{ text, where, fix string }{
		{radio, "1: key_file", `add a line such as key_file = "`},
		{keyLine, "1: interface", "add [[interface]]"},
		{"keyfile = 'k'\n" + radio, "1: keyfile", `did you mean "key_file"?`},
		{keyLine + "interface = []", "2: interface", "replace it with [[interface]]"},
		{top("adresses = []"), "2: adresses", `did you mean "addresses"?`},
		{top("colour = 1"), "2: colour", "remove it or use name, "},
		{top("access = 'tdma'"), "2: access", "move it into its interface table"},
		{top("name = barn"), "2: name", `name = "barn"`},
		{top("name = “barn”"), "2: name", "straight"},
		{top("name = \"barn"), "2: name", "close every quote"},
		{top("name ="), "2: name", "give a value"},
		{top("name = 'M\xfchle'"), "2: name", "save the file as UTF-8"},
		{top(`name = "a\u001b[2J"`), "2: name", `"a\x1b[2J" has a character`},
		{top("name = '" + strings.Repeat("n", 64) + "'"), "2: name", "shorten it to 63"},
		{top("key_file = 'k'"), "2: key_file", "give each key once"},
		{top("addresses = ['10.77.0.1']"), "2: addresses", `"10.77.0.1/24"`},
		{top("addresses = ['10.0.0.1/8', '10.0.0.1/24']"), "2: addresses", "remove one"},
		{top("announce = ['224.0.0.0/4']"), "2: announce", "give one such as"},
		{top("mtu = 1279"), "2: mtu", "write 1280 to 9000"},
		{top("mtu = '1400'"), "2: mtu", "without quotes"},
		{top("tun = 'mesh%d'"), "2: tun", "`ip link`"},
		{top("state_dir = '~/mesh'"), "2: state_dir", "in full"},
		{top("socket = '/" + strings.Repeat("s", 107) + "'"), "2: socket", "shorter"},
		{top("position = { lat = 91, lon = 0 }"), "2: position.lat", "-90 to 90"},
		{top("position = { x = 2e7, y = 0 }"), "2: position.x", "-10000000 to 10000000"},
		{top("velocity = { east = 1 }"), "2: velocity", "add position"},
		{top("gpsd = 'localhost:2947'"), "2: gpsd", `position = "gpsd"`},
		{top("infer_links = true"), "2: infer_links", "add a line such as position"},
		{top("propagation = { exponents = [2, 1] }"), "2: propagation.exponents", "1.5 to 7"},
		{top("battery = 80"), "2: battery", "such as 0.8"},
		{top("trust = nan"), "2: trust", "0 to 1"},
		{top("receive_fraction = -1"), "2: receive_fraction", "0 to 1"},
		{top("doze = { period = '1s', awake = '1s' }"), "2: doze.awake", "at most 999ms"},
		{top("doze = { period = '1h', awake = '1s' }"), "2: doze.period", "to 10m"},
		{top("best_effort_share = 10"), "2: best_effort_share", "0 to 0.9"},
		{top("discovery = 'table'"), "2: discovery", `did you mean "tables"?`},
		{top("export_table = 255"), "2: export_table", "local addresses"},
		{top(`congestion_control = "new reno"`), "2: congestion_control", "such as"},
		{top("gateway_check = 'example.org'"), "2: gateway_check", "an IP address"},
		{top("gateway_check = []"), "2: gateway_check", "an IP address"},
		{top("hosts_file = 'mesh.key'"), "2: hosts_file", "name another file"},
		{end("cost = '2m'"), "4: interface.cost", "to 1m"},
		{end("[[import]]\nprotocol = 77"), "5: import.protocol", "meshd's own routes"},
		{end("[[import]]\nprotocol = 'frr'"), "5: import.protocol", "bgp"},
		{end("[[import]]\nprotocol = []"), "5: import.protocol", "name one"},
		{end(tunnel), "4: tunnel.listen", "or peer ="},
		{end(tunnel + "listen = 70000"), "6: tunnel.listen", "1 to 65535"},
		{end(tunnel + "peer = 'hill.example.org'"), "6: tunnel.peer", "a host and a port"},
		{end(tunnel + "peer = '192.0.2.300:1'"), "6: tunnel.peer", "a host and a port"},
		{end(tunnel + "listen = '0.0.0.0:1'\npeer = '[fd00::1]:1'"), "7: tunnel.peer", "one address family"},
		{end(tunnel + "listen = 1\nmtu = 100"), "7: tunnel.mtu", "512 to 9000"},
		{end(tunnel + "listen = 1\n[[tunnel]]\nname = 'b'\nlisten = '192.0.2.1:1'"), "9: tunnel.listen", "choose another"},
		{end("[[tunnel]]\nname = 'wlan0'\nlisten = 1"), "5: tunnel.name", "already on line 3"},
		{end("[metrics]\ndelay = { trust = 1 }"), "5: metrics.delay", "no built-in metric"},
		{end("[metrics]\nv = { dely = 1 }\n[[rule]]\nmetric = 'v'"), "5: metrics.v.dely", `did you mean "delay"?`},
		{end("[metrics]\nv = { delay = -1 }"), "5: metrics.v.delay", "0 to 1000000"},
		{end("[metrics]\nv = { delay = 0 }"), "5: metrics.v", "a weight above 0"},
		{end("[metrics]\nv = 1"), "5: metrics.v", "write weights"},
		{end("[[rule]]\nmetric = 'voice'"), "5: rule.metric", "write airtime, "},
		{end("[[rule]]\npriority = 3"), "5: rule.priority", "low, normal, high or highest"},
		{end("[[rule]]\nto = '10.0.0.0/8'\nfrom = 'fd00::/8'"), "6: rule.from", "one address family"},
		{end("[[rule]]\nport = 1\nproto = 'icmp'"), "5: rule.port", "only tcp and udp"},
		{end("[[rule]]\nreserve = { idle = '5s' }"), "5: rule.reserve.rate", "missing; add"},
		{end("[[rule]]\nreserve = { rate = '1bit' }"), "5: rule.reserve.rate", "out of range"},
		{end("[[rule]]\nreserve = { rate = '80kbit', packet_size = 1451 }"), "5: rule.reserve.packet_size", "at most 1450"},
		{top("mtu = 1280") + flow + "packet_size = 1281", "8: flow.packet_size", "at most 1280, or raise mtu"},
		{end(flow + "burst = '80kbit'"), "7: flow.burst", "above its rate"},
		{end(flow + "wormhole = true\nport = 1"), "7: flow.wormhole", "leave out port"},
		{top("http = '9477'"), "2: http", "127.0.0.1:9477"},
		{top("tun = 'wlan0'"), "4: interface.name", "name the radio or cable"},
		{keyLine + "[interface]\nname = 'wlan0'", "2: interface", "in double brackets"},
		{end("mtu = 1400"), "4: interface.mtu", "move it above"},
		{end("access = 'cells'"), "4: interface.access", "add position = { x = 0, y = 0 }"},
		{end("cell_radius = 50"), "4: interface.cell_radius", `write access = "cells"`},
		{end("access = 'tmda'"), "4: interface.access", `did you mean "tdma"?`},
		{end("receive = true"), "4: interface.receive", `write access = "scr"`},
		{end("rate = '6Mbps'"), "4: interface.rate", "6Mbit for bits or 48Mbit for bytes"},
		{end("rate = 6"), "4: interface.rate", "6Mbit"},
		{end("rate = '5,5Mbit'"), "4: interface.rate", "decimal point"},
		{end(radio), "5: interface.name", "already on line 3"},
		{end("[[interface]]\nrate = '1Mbit'"), "4: interface.name", "missing; add"},
		{end(flow + "both_ways = True"), "7: both_ways", "write both_ways = true"},
		{end(flow + "port = 0\n" + flow + "port = 1"), "7: flow.port", "write 1 to 65535"},
		{end(flow + "port = 1\n" + flow + "port = 0"), "11: flow.port", "write 1 to 65535"},
		{end(flow + "max-delay = '1ms'"), "7: flow.max-delay", `did you mean "max_delay"?`},
		{end(flow + "max_delay = '60m'"), "7: flow.max_delay", "such as 60ms"},
		{top("addresses = [\n'10.77.0.5/24', # ]\n]") + flow, "8: flow.to", "the other end"},
	} {
		_, err := Parse("meshd.toml", []byte(c.text))
		text := fmt.Sprint(err)
		if !strings.HasPrefix(text, "meshd.toml:"+c.where+": ") || !strings.Contains(text, c.fix) || strings.Contains(text, "\n") {
			t.Errorf("%q\ngot  %s\nwant one mistake at %q with %q", c.text, text, c.where, c.fix)
		}
	}
}

func TestLinesAreCountedHoweverSaved(t *testing.T) {
	for name, text := range savings(t, keyLine+"tun = ''\n\nmtu = 1\n"+radio+"rate = 6\n") {
		_, err := Parse("f", []byte(text))
		var where []string
		for line := range strings.Lines(fmt.Sprint(err)) {
			where = append(where, strings.Fields(line)[0])
		}
		if got := strings.Join(where, " "); got != "f:2: f:4: f:7:" {
			t.Errorf("%s: got %v, want mistakes on lines 2, 4 and 7", name, err)
		}
	}
}

func TestManyMistakesAreCutShort(t *testing.T) {
	text := keyLine + radio
	for i := range strict.MaxErrors + 5 {
		text += fmt.Sprintf("k%d = 0\n", i)
	}
	_, err := Parse("f", []byte(text))
	if lines := strings.Split(fmt.Sprint(err), "\n"); len(lines) != strict.MaxErrors+1 || lines[strict.MaxErrors] != "and 5 more" {
		t.Errorf("got %v", err)
	}
}

func TestAnyDamageGetsALineAndPrintableText(t *testing.T) {
	full := fullText(t)
	scraps := rapid.OneOf(rapid.String(), rapid.StringMatching(`[\[\]{}"'=.,#\\\n a0]{1,6}`))
	rapid.Check(t, func(t *rapid.T) {
		at := rapid.IntRange(0, len(full)).Draw(t, "at")
		cut := rapid.IntRange(0, min(12, len(full)-at)).Draw(t, "cut")
		text := full[:at] + scraps.Draw(t, "scrap") + full[at+cut:]
		c, err := Parse("f", []byte(text))
		if err == nil {
			if c.KeyFile == "" || len(c.Interfaces) == 0 {
				t.Fatalf("accepted %+v", c)
			}
			return
		}
		e, ok := errors.AsType[*strict.Error](err)
		lines := 1 + strings.Count(text, "\n") + strings.Count(text, "\r")
		if !ok || e.Line < 1 || e.Line > lines || !printable(strings.ReplaceAll(err.Error(), "\n", "")) {
			t.Fatalf("got %q", err)
		}
	})
}
