package config

import (
	"net/netip"
	"os"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/pkg/unit"
)

// The two halves of the smallest config, of one line and of two.
const (
	keyLine = "key_file = \"mesh.key\"\n"
	radio   = "[[interface]]\nname = \"wlan0\"\n"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func mustParse(t *testing.T, text string) *Config {
	t.Helper()
	c, err := Parse("/etc/meshd/meshd.toml", []byte(text))
	must(t, err)
	return c
}

func prefixes(texts ...string) (all []netip.Prefix) {
	for _, text := range texts {
		all = append(all, netip.MustParsePrefix(text))
	}
	return all
}

func fullText(t testing.TB) string {
	data, err := os.ReadFile("testdata/full.toml")
	must(t, err)
	return string(data)
}

func fullConfig() *Config {
	return &Config{
		Name: "Mühle", Addresses: prefixes("10.77.0.1/24", "fd77::1/64"), Announce: prefixes("192.0.2.0/24", "0.0.0.0/0"),
		KeyFile: "/etc/meshd/mesh.key", TUN: "mesh1", MTU: 1400, Socket: "/run/mesh1.sock", StateDir: "/var/lib/mesh1", Clock: ClockSystem,
		Interfaces: []Interface{{"wlan0", AccessTDMA, 6 * unit.Mbit}, {"eth0", AccessAuto, 0}},
		Flows: []api.FlowSpec{{
			To: netip.MustParseAddr("10.77.0.5"), Rate: 80 * unit.Kbit, PacketSize: 200, Port: 5004, Proto: api.ProtoUDP,
			DSCP: new(api.DSCP(46)), MaxDelay: 80 * time.Millisecond, BothWays: true, Priority: 2, For: 10 * time.Minute,
		}},
	}
}

// savings returns text as various editors would save it.
func savings(t *testing.T, text string) map[string]string {
	crlf := strings.ReplaceAll(text, "\n", "\r\n")
	all := map[string]string{
		"clean": text, "BOM": "\ufeff" + text, "CRLF": crlf, "CR": strings.ReplaceAll(text, "\n", "\r"),
		"no last newline": strings.TrimSpace(text),
	}
	for name, enc := range map[string]encoding.Encoding{
		"UTF-16LE":          unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE":          unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"UTF-16LE unmarked": unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16BE unmarked": unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		"UTF-32LE":          utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
	} {
		var err error
		all[name], err = enc.NewEncoder().String(crlf)
		must(t, err)
	}
	return all
}

func TestEveryKeyHoweverSavedOrSpelt(t *testing.T) {
	texts := savings(t, fullText(t))
	for _, change := range [][2]string{
		{"6Mbit", "6 mbit"}, {"6Mbit", "6000KBIT"}, {"6Mbit", "6 Mb/s"}, {"tdma", "TDMA"}, {"tdma", " tdma "},
		{"udp", "UDP"}, {`"udp"`, "17"}, {"EF", "ef"}, {`"EF"`, "46"}, {"80ms", "80 MS"}, {"fd77", "FD77"},
	} {
		texts[change[1]] = strings.Replace(fullText(t), change[0], change[1], 1)
	}
	for name, text := range texts {
		t.Run(name, func(t *testing.T) {
			if got := mustParse(t, text); !reflect.DeepEqual(got, fullConfig()) {
				t.Errorf("got  %+v\nwant %+v", got, fullConfig())
			}
		})
	}
}

func TestDefaults(t *testing.T) {
	want := &Config{
		Name: hostName(), KeyFile: "/etc/meshd/mesh.key", TUN: "mesh0", MTU: 1450, Socket: "/run/meshd/meshd.sock",
		StateDir: "/var/lib/meshd", Clock: ClockMesh, Interfaces: []Interface{{Name: "wlan0", Access: AccessAuto}},
	}
	if got := mustParse(t, keyLine+radio); !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func TestExampleShowsTheDefaults(t *testing.T) {
	plain := mustParse(t, Example)
	all := mustParse(t, regexp.MustCompile(`(?m)^#([\w\[])`).ReplaceAllString(Example, "$1"))
	if len(all.Flows) != 1 || len(all.Announce) != 1 {
		t.Errorf("with every line in force the example gives %+v", all)
	}
	all.Name, all.Announce, all.Flows, all.Interfaces[0].Rate = plain.Name, nil, nil, 0
	if !reflect.DeepEqual(all, plain) {
		t.Errorf("the example shows %+v\nbut the defaults are %+v", all, plain)
	}
}

func TestHostBitsAreDroppedWithANote(t *testing.T) {
	c := mustParse(t, keyLine+`announce = ["192.0.2.7/24", "192.0.2.0/24"]`+"\n"+radio)
	note := "/etc/meshd/meshd.toml:2: announce: 192.0.2.7/24 has host bits; announcing 192.0.2.0/24"
	if !reflect.DeepEqual(c.Announce, prefixes("192.0.2.0/24")) || !reflect.DeepEqual(c.Notes, []string{note}) {
		t.Errorf("got %v with notes %q", c.Announce, c.Notes)
	}
}

func TestKeysWithoutEffectSaySo(t *testing.T) {
	for _, line := range []string{
		`position = { x = 0, y = -1.5 }`, `position = { lat = 52.5, lon = 13.4 }`, `position = "gpsd"`,
		`multicast = "tree"`, `http = "127.0.0.1:9477"`,
	} {
		if notes := mustParse(t, keyLine+line+"\n"+radio).Notes; len(notes) != 1 || !strings.Contains(notes[0], "has no effect") {
			t.Errorf("%s gave notes %q", line, notes)
		}
	}
}
