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
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/qosroute"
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
		KeyFile: "/etc/meshd/mesh.key", TUN: "mesh1", MTU: 1400, Socket: "/run/mesh1.sock", StateDir: "/var/lib/mesh1", Clock: ClockSystem, ReadGroup: "adm",
		Interfaces: []Interface{
			{Name: "wlan0", Access: AccessTDMA, Rate: 6 * unit.Mbit},
			{Name: "eth0", Access: AccessCSMA, Cost: 2 * time.Millisecond},
			{Name: "hill", Access: AccessWire, Rate: 20 * unit.Mbit, Cost: 20 * time.Millisecond, Tunnel: &Tunnel{netip.MustParseAddrPort("[::]:7447"), "hill.example.org:7447", 1200}},
		},
		BestEffortShare: 0.25, Discovery: DiscoveryFlood,
		Unicast: UnicastMesh, Multicast: MulticastMesh, MulticastRoute: true, MulticastRate: 2 * unit.Mbit, BroadcastRate: 32 * unit.Kbit, InferLinks: true,
		GatewayCheck: GatewayCheck{Probe: netip.MustParseAddr("192.0.2.53")}, ExportTable: 1000, Congestion: "reno", HostsFile: "/run/mesh1.hosts",
		Imports: []Import{{[]uint8{12, 200}, 7}},
		Readings: nodestate.Readings{
			Fix:         &nodestate.Fix{Position: nodestate.Position{Geographic: true, X: 13.4, Y: 52.5}, Velocity: nodestate.Vector{East: 1.5, North: -2}},
			Propagation: &nodestate.Propagation{TxPower: 15, Sensitivity: -90, FirstMetre: 47, Exponents: []float64{2, 3.5}},
			Battery:     new(0.8), ReceiveFraction: 0.5, Trust: new(0.0), Doze: nodestate.Doze{Period: time.Second, Awake: 200 * time.Millisecond},
		},
		Mixes: map[string]qosroute.Mix{"voice": {qosroute.Delay: 255, qosroute.Reliability: 85}},
		Rules: []Rule{{
			DSCP: new(api.DSCP(40)), Port: 5060, Proto: api.ProtoTCP, From: prefixes("10.77.0.1/32")[0], To: prefixes("10.77.0.0/24")[0],
			Metric: "voice", Priority: Highest, Reserve: &AutoReserve{Idle: 5 * time.Second, Spec: api.FlowSpec{
				Rate: 90 * unit.Kbit, PacketSize: 220, MaxDelay: 70 * time.Millisecond, BothWays: true, Priority: 3,
				DSCP: new(api.DSCP(40)), Port: 5060, Proto: api.ProtoTCP,
			}},
		}, {Metric: "airtime", Priority: Normal}},
		Flows: []api.FlowSpec{{
			To: netip.MustParseAddr("10.77.0.5"), Rate: 80 * unit.Kbit, PacketSize: 200, Port: 5004, Proto: api.ProtoUDP,
			DSCP: new(api.DSCP(46)), MaxDelay: 80 * time.Millisecond, BothWays: true, Priority: 2, For: 10 * time.Minute,
		}, {To: netip.MustParseAddr("10.77.0.6"), Rate: unit.Mbit, Burst: 2 * unit.Mbit, Wormhole: true}},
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
		{"listen = 7447", `listen = ":7447"`}, {"bird", "BIRD"}, {`"voice"`, `"Voice"`}, {"highest", "Highest"},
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
		BestEffortShare: 0.05, Discovery: DiscoveryAuto,
		Unicast: UnicastTables, Multicast: MulticastTree, MulticastRate: 10 * unit.Mbit, BroadcastRate: 64 * unit.Kbit, KernelBattery: true, ExportTable: 254, Congestion: CongestionAuto, HostsFile: "/run/meshd/meshd.hosts",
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
	all.Name, all.Announce, all.Flows, all.Readings = plain.Name, nil, nil, nodestate.Readings{}
	all.Rules, all.Mixes, all.Imports = nil, nil, nil
	all.HTTP = ""
	all.Interfaces = all.Interfaces[:1]
	all.Interfaces[0].Rate, all.Interfaces[0].Cost = 0, 0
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

func TestSourcesAndSwitches(t *testing.T) {
	for lines, change := range map[string]func(*Config){
		"position = 'GPSD'":                      func(c *Config) { c.GPSD = "localhost:2947" },
		"position = 'gpsd'\ngpsd = '[::1]:3000'": func(c *Config) { c.GPSD = "[::1]:3000" },
		"position = { x = 3, y = -1.5 }":         func(c *Config) { c.Readings.Fix = &nodestate.Fix{Position: nodestate.Position{X: 3, Y: -1.5}} },
		"battery = 'mains'":                      func(c *Config) { c.KernelBattery = false },
		"http = '[::1]:9477'":                    func(c *Config) { c.HTTP = "[::1]:9477" },
		"battery = 0":                            func(c *Config) { c.KernelBattery, c.Readings.Battery = false, new(0.0) },
		"hosts_file = ''":                        func(c *Config) { c.HostsFile = "" },
		"hosts_file = '/etc/hosts'":              func(c *Config) { c.HostsFile = "/etc/hosts" },
		"gateway_check = 'off'":                  func(c *Config) { c.GatewayCheck.Off = true },
		"gateway_check = false":                  func(c *Config) { c.GatewayCheck.Off = true },
	} {
		want := mustParse(t, keyLine+radio)
		change(want)
		if got := mustParse(t, keyLine+lines+"\n"+radio); !reflect.DeepEqual(got, want) {
			t.Errorf("%s\ngot  %+v\nwant %+v", lines, got, want)
		}
	}
}

func TestATunnelIsEnough(t *testing.T) {
	got := mustParse(t, keyLine+"[[tunnel]]\nname = 'hill'\npeer = '192.0.2.1:7447'").Interfaces
	want := []Interface{{Name: "hill", Access: AccessWire, Rate: 10 * unit.Mbit, Tunnel: &Tunnel{netip.MustParseAddrPort("[::]:0"), "192.0.2.1:7447", 1400}}}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v", got)
	}
}

func TestExtremesAreReadingsThatOtherNodesAccept(t *testing.T) {
	for _, lines := range []string{
		`position = { x = 1e7, y = -1e7 }
		velocity = { east = 1000, north = -1000 }
		propagation = { tx_power = 60, sensitivity = -30, loss_at_1m = 120, exponents = [` + strings.Repeat("7,", maxSectors) + `] }
		doze = { period = "10m", awake = "9m59.999s" }`,
		`position = { lat = -90, lon = 180 }
		propagation = { tx_power = -30, sensitivity = -127, loss_at_1m = 1, exponents = 1.5 }
		doze = { period = "51ms", awake = "50ms" }`,
	} {
		_, err := mustParse(t, keyLine+lines+"\n"+radio).Readings.Rounded()
		must(t, err)
	}
}
