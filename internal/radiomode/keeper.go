package radiomode

import (
	"errors"
	"fmt"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// patience is how long a radio is left alone after an attempt to join: a
// driver may need that long, and one that refuses should not be hammered.
const patience = 5 * time.Second

// A driver is the part of a radio that a Keeper needs.
type driver interface {
	state() (State, error)
	join(netlink.Link, Setting) error
	stayAwake() error
	close()
}

// A Keeper holds one radio in a network, for one goroutine.
type Keeper struct {
	want Setting
	dial func(index int) (driver, error)
	// index, tried and err describe the latest attempt to join.
	index int
	tried time.Time
	err   error
	// held is the index of the interface if it was last found in the network, or zero.
	held int
}

// NewKeeper returns a Keeper that has not touched the radio yet.
func NewKeeper(want Setting) *Keeper {
	return &Keeper{want: want, dial: func(index int) (driver, error) { return dial(index) }}
}

// Keep joins the network unless the radio is in it, and reports whether it
// tried. It may wait on the driver. Its errors say what to do.
func (k *Keeper) Keep(link netlink.Link) (tried bool, err error) {
	if k.want.Mode == "" {
		return false, nil
	}
	if index := link.Attrs().Index; index != k.index || time.Since(k.tried) >= patience {
		if tried, err = k.mend(link); tried {
			k.index, k.tried = index, time.Now()
		} else if index == k.held && !errors.Is(err, ErrNoRadio) {
			return false, nil // a failed question is no reason to give up a working radio
		}
		if k.held, k.err = 0, err; err == nil {
			k.held = index
		}
	}
	if k.err != nil {
		return tried, fmt.Errorf("it cannot be put into %s mode: %w", k.want.Mode, k.err)
	}
	return tried, nil
}

func (k *Keeper) mend(link netlink.Link) (tried bool, err error) {
	attrs := link.Attrs()
	r, err := k.dial(attrs.Index)
	if err != nil {
		return false, err
	}
	defer r.close()
	s, err := r.state()
	if err != nil {
		return false, err
	}
	// A mesh ID cannot be read back, so only a mesh that this Keeper joined is trusted.
	known := s.Mode != MeshPoint || k.index == attrs.Index && k.err == nil && attrs.RawFlags&unix.IFF_LOWER_UP != 0
	if !known || !s.Fits(k.want) {
		return true, r.join(link, k.want)
	}
	if s.PowerSave {
		_ = r.stayAwake() // meshctl doctor shows a driver that refuses
	}
	return false, nil
}

// Fits reports whether the radio is in the network of a Setting, as far as the kernel tells.
func (s State) Fits(want Setting) bool {
	return s.Mode == want.Mode && !s.Relays &&
		(s.Frequency == 0 || s.Frequency == want.Channel.Frequency()) &&
		(s.Mode == MeshPoint || s.Network == want.Network)
}
