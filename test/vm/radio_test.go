package vm_test

import (
	"fmt"
	"net"
	"regexp"
	"strconv"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/pkg/unit"
)

// checkRadios compares what meshd makes of the radios with what iw says of them.
func checkRadios(t *testing.T, mode string) {
	for _, b := range both {
		b.shows(t, "iw dev wlan0 info", mode)
		s, err := ask[api.Status](b, "status")
		if err != nil || s.Interfaces[0].Access != "tdma" {
			t.Errorf(`access = "auto" gave %+v on %s: %v`, s.Interfaces, b.name, err)
		}
	}
	barn.shows(t, "ping -c 20 -i 0.2 -s 1400 "+mill.address, " 0% packet loss")
	await(t, patience, func() error {
		node, err := ask[api.NodeState](barn, "node", "barn")
		if err != nil || len(node.Links) != 1 {
			return fmt.Errorf("barn has links %+v: %w", node.Links, err)
		}
		link, dump := node.Links[0], barn.run(t, "iw dev wlan0 station dump")
		signal, rate := figure(t, dump, "signal avg"), unit.Rate(figure(t, dump, "tx bitrate"))*unit.Mbit
		// meshd lags a rate that has risen by up to a quarter.
		if link.Kind != "radio" || link.SignalDBM != signal || link.Rate > rate || link.Rate < rate*3/4 {
			return fmt.Errorf("meshd has %+v, and iw has %d dBm and %v", link, signal, rate)
		}
		t.Logf("meshd has %d dBm, %v and %g retries; iw has %d dBm, %v and %d retries",
			link.SignalDBM, link.Rate, link.Retries, signal, rate, figure(t, dump, "tx retries"))
		return nil
	})
}

func figure(t *testing.T, dump, label string) int {
	t.Helper()
	m := regexp.MustCompile(label + `:\s*(-?\d+)`).FindStringSubmatch(dump)
	if m == nil {
		t.Fatalf("no %s in:\n%s", label, dump)
	}
	n, _ := strconv.Atoi(m[1]) // it has matched
	return n
}

// reserved returns the call of the getting-started page.
func reserved() (api.Flow, error) {
	flows, err := ask[[]api.Flow](barn, "flows")
	if err != nil {
		return api.Flow{}, err
	}
	if len(flows) != 1 || flows[0].State != api.FlowReserved {
		return api.Flow{}, fmt.Errorf("barn has flows %+v", flows)
	}
	return flows[0], nil
}

func holdsCall() error {
	_, err := reserved()
	return err
}

// checkCall sends five seconds of G.711 into the reservation.
func checkCall(t *testing.T) {
	const packets, payload = 250, 172
	await(t, patience, holdsCall)
	conn, err := net.ListenPacket("udp", barn.address+":0")
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	ticks := time.Tick(20 * time.Millisecond)
	for range packets {
		<-ticks
		if _, err := conn.WriteTo(make([]byte, payload), &net.UDPAddr{IP: net.ParseIP(mill.address), Port: 5004}); err != nil {
			t.Fatal(err)
		}
	}
	await(t, 10*time.Second, func() error {
		flow, err := reserved()
		if err != nil {
			return err
		}
		for _, m := range flow.Measured {
			if m.From == barn.name && m.Packets >= packets && m.Loss == 0 && m.DelayP99MS <= flow.DelayBoundMS {
				t.Logf("%+v, within %g ms", m, flow.DelayBoundMS)
				return nil
			}
		}
		return fmt.Errorf("the call fared %+v, with a bound of %g ms", flow.Measured, flow.DelayBoundMS)
	})
}

// checkRadioReturns does to a radio what a network manager would.
func checkRadioReturns(t *testing.T) {
	mill.run(t, "ip link set wlan0 down; iw dev wlan0 set type managed; ip link set wlan0 up")
	await(t, patience, func() error {
		_, err := mill.try("iw dev wlan0 info | grep 'type IBSS'")
		return err
	})
	await(t, patience, meshed)
}

func checkMeshPoint(t *testing.T) {
	for _, b := range both {
		b.run(t, `sed -i 's/"ibss"/"802.11s"/; s/^channel = .*/channel = 6/' /etc/meshd/meshd.toml; systemctl restart meshd`)
	}
	await(t, patience, meshed)
	checkRadios(t, "type mesh point")
	barn.shows(t, "iw dev wlan0 info", "2437 MHz")
	barn.shows(t, "echo $(iw dev wlan0 get mesh_param mesh_fwding) $(iw dev wlan0 get mesh_param mesh_nolearn)", "0 1")
	checkCall(t)
}
