package radiomode

import (
	"errors"
	"os"
	"time"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

// driverTimeout covers a change of mode, for which some drivers reload their firmware.
const driverTimeout = 5 * time.Second

// ErrNoRadio says that nl80211 does not know the interface.
var ErrNoRadio = errors.New("it is not a Wi-Fi interface")

// A radio is a short conversation with nl80211 about one interface.
// github.com/mdlayher/wifi has none of the commands that are needed here.
type radio struct {
	conn   *genetlink.Conn
	family genetlink.Family
	index  int
}

func dial(index int) (*radio, error) {
	conn, err := genetlink.Dial(nil)
	if err != nil {
		return nil, err
	}
	_ = conn.SetDeadline(time.Now().Add(driverTimeout))
	_ = conn.SetOption(netlink.ExtendedAcknowledge, true) // only for better errors
	family, err := conn.GetFamily(unix.NL80211_GENL_NAME)
	if err != nil {
		_ = conn.Close()
		if errors.Is(err, os.ErrNotExist) {
			err = ErrNoRadio
		}
		return nil, err
	}
	return &radio{conn, family, index}, nil
}

func (r *radio) close() { _ = r.conn.Close() }

func (r *radio) execute(command uint8, flags netlink.HeaderFlags, add func(*netlink.AttributeEncoder)) ([]genetlink.Message, error) {
	e := netlink.NewAttributeEncoder()
	e.Uint32(unix.NL80211_ATTR_IFINDEX, uint32(r.index))
	if add != nil {
		add(e)
	}
	data, err := e.Encode()
	if err != nil {
		return nil, err
	}
	request := genetlink.Message{Header: genetlink.Header{Command: command, Version: r.family.Version}, Data: data}
	return r.conn.Execute(request, r.family.ID, netlink.Request|flags)
}

// order sends a command whose only answer is success or failure.
func (r *radio) order(command uint8, add func(*netlink.AttributeEncoder)) error {
	_, err := r.execute(command, netlink.Acknowledge, add)
	return err
}

// ask calls take for each attribute of the answer.
func (r *radio) ask(command uint8, take func(*netlink.AttributeDecoder)) error {
	answers, err := r.execute(command, 0, nil)
	if err != nil {
		return err
	}
	for _, answer := range answers {
		d, err := netlink.NewAttributeDecoder(answer.Data)
		if err != nil {
			return err
		}
		for d.Next() {
			take(d)
		}
		if err := d.Err(); err != nil {
			return err
		}
	}
	return nil
}
