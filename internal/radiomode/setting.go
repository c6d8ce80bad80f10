// Package radiomode reads a Wi-Fi interface's mode through nl80211, and puts
// the interface into an ad hoc (IBSS) cell or an 802.11s mesh.
package radiomode

import (
	"crypto/sha256"
	"fmt"
	"unicode/utf8"
)

// Mode is what a radio does on the air.
type Mode string

// The modes. A Setting has one of the first two.
const (
	IBSS        Mode = "ibss"
	MeshPoint   Mode = "802.11s"
	OCB         Mode = "ocb"
	Station     Mode = "station"
	AccessPoint Mode = "access point"
	Other       Mode = "another"
)

// What a Setting has unless the user chooses. Channel 1 is open in every
// country, and to a radio that has not been told its country.
const (
	DefaultNetwork         = "meshd"
	DefaultChannel Channel = 1
)

// A Setting is the network that a radio should be in. The zero value leaves the radio alone.
type Setting struct {
	Mode Mode
	// Network is the SSID or the mesh ID.
	Network string
	Channel Channel
}

// bssid follows from the name. Radios that each drew their own would form
// separate cells, which many drivers never merge.
func (s Setting) bssid() []byte {
	const group, local = 0x01, 0x02
	sum := sha256.Sum256([]byte("meshd cell 1 " + s.Network))
	sum[0] = sum[0]&^group | local
	return sum[:6]
}

// CheckNetwork says why a name cannot be an SSID or a mesh ID.
func CheckNetwork(name string) error {
	const maxBytes = 32
	if name == "" || len(name) > maxBytes || !utf8.ValidString(name) {
		return fmt.Errorf("%q cannot name a Wi-Fi network; write 1 to %d bytes of text", name, maxBytes)
	}
	return nil
}

// A Channel is the number of a 20 MHz channel at 2.4 or 5 GHz.
type Channel int

// Megahertz is a channel's centre.
type Megahertz uint32

// Frequency is zero if there is no such channel.
func (c Channel) Frequency() Megahertz {
	switch {
	case c >= 1 && c <= 13:
		return Megahertz(2407 + 5*c)
	case (c >= 36 && c <= 64 || c >= 100 && c <= 144) && c%4 == 0, c >= 149 && c <= 177 && c%4 == 1:
		return Megahertz(5000 + 5*c)
	}
	return 0
}

// Check says why c is not a channel.
func (c Channel) Check() error {
	if c.Frequency() == 0 {
		return fmt.Errorf("%d is not a Wi-Fi channel; write 1 to 13, or one at 5 GHz such as 36, 40 or 149", c)
	}
	return nil
}
