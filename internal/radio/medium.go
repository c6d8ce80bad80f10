// Package radio models an 802.11a ad hoc channel on virtual time: carrier
// sense, NAV, EDCA backoff, ACKs and retries, hidden terminals and half duplex.
//
// Range is a disc unless there is a PathLoss. Inside it every signal arrives at
// the same strength, and outside it nothing is heard or sensed. The model knows
// nothing of what the frames carry, does no I/O, and replays exactly from its seed.
package radio

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/meshd/meshd/pkg/unit"
)

// Config describes a medium. Its zero value is usable.
type Config struct {
	// Range is how far a signal carries, in metres; 120 if zero.
	Range float64
	// Rate is the OFDM rate of unicast frames; 6 Mb/s if zero.
	Rate unit.Rate
	Seed uint64
	// PathLoss, if set, takes the place of Range.
	PathLoss *PathLoss
	Torus    Torus
}

// Reach returns how far frames usually get at the medium's rate, in metres.
func (c Config) Reach() float64 {
	if c = c.WithDefaults(); c.PathLoss != nil {
		return c.PathLoss.distance(neededSINR(c.Rate) - basicSINR)
	}
	return c.Range
}

// horizon returns the distance beyond which no signal matters.
func (c Config) horizon() float64 {
	if p := c.PathLoss; p != nil {
		return p.distance(-negligibleBelow - maxShadow*p.Shadowing)
	}
	return c.Reach()
}

// WithDefaults returns c with its zero fields filled in.
func (c Config) WithDefaults() Config {
	c.Range = cmp.Or(c.Range, 120)
	c.Rate = cmp.Or(c.Rate, basicRate)
	return c
}

// Validate reports whether New accepts c.
func (c Config) Validate() error {
	c = c.WithDefaults()
	if c.Range < 0 || math.IsNaN(c.Range) {
		return fmt.Errorf("range must be a positive number of metres, not %v", c.Range)
	}
	if c.Rate%unit.Mbit != 0 || !slices.Contains([]int{6, 9, 12, 18, 24, 36, 48, 54}, int(c.Rate/unit.Mbit)) {
		return fmt.Errorf("802.11a has no rate of %gMbit: use 6, 9, 12, 18, 24, 36, 48 or 54Mbit",
			float64(c.Rate)/float64(unit.Mbit))
	}
	if c.PathLoss != nil {
		return c.PathLoss.validate()
	}
	return nil
}

// A StationID numbers the stations of a medium from 0, in the order of Add.
type StationID int

// Broadcast addresses every station in range, at 6 Mb/s and with no ACK.
const Broadcast StationID = -1

// A Frame is an Ethernet frame between two stations.
type Frame struct {
	From, To StationID
	Class    Class
	// Payload is what follows the Ethernet header. The medium owns it from
	// Send on, and each receiver owns the one that is delivered to it.
	Payload []byte
	// Type is the EtherType.
	Type uint16
}

// Stats counts what happened since New.
type Stats struct {
	// Frames counts calls of Send.
	Frames uint64
	// Retries counts transmissions that got no ACK.
	Retries uint64
	// Abandoned counts frames given up at the retry limit.
	Abandoned uint64
	// Overflowed counts frames that found their queue full or grew too old in it.
	Overflowed uint64
}

// A Medium is one channel and its stations. It is not safe for concurrent use.
type Medium struct {
	config   Config
	deliver  func(now unit.Instant, at StationID, f Frame)
	rng      *rand.Rand
	stations []*station
	horizon  float64
	barrier  func(from, to StationID) bool
	loss     map[link]float64
	timers   timers
	now      unit.Instant
	stats    Stats
	// arrivals wait here so that deliver runs only between events, when the
	// state is consistent and it may call Send.
	arrivals fifo[arrival]
	// layout counts changes of position, to expire the lists of listeners.
	layout uint64
}

type link struct{ from, to StationID }

type arrival struct {
	when  unit.Instant
	at    StationID
	frame Frame
}

// New returns an empty medium that hands received frames to deliver. Only
// Advance calls deliver, which may call any method but Advance.
// New panics if the config is not valid.
func New(c Config, deliver func(now unit.Instant, at StationID, f Frame)) *Medium {
	if err := c.Validate(); err != nil {
		panic("radio: " + err.Error())
	}
	return &Medium{
		config:  c.WithDefaults(),
		deliver: deliver,
		horizon: c.horizon(),
		rng:     rand.New(rand.NewPCG(c.Seed, 0x80211a)),
		loss:    map[link]float64{},
		now:     longAgo,
	}
}

// Add puts a new station at p.
func (m *Medium) Add(p Position) StationID {
	id := StationID(len(m.stations))
	m.stations = append(m.stations, newStation(m, id, p))
	m.layout++
	return id
}

// Move carries a station to p. A frame that is on the air is not affected.
func (m *Medium) Move(id StationID, p Position) {
	m.stations[id].position = p
	m.layout++
}

// SetLoss sets the chance that one transmission by from, be it data or an ACK,
// is sensed at to but not decoded.
func (m *Medium) SetLoss(from, to StationID, p float64) { m.loss[link{from, to}] = p }

// Send queues f at its sender. Time never runs backwards: a now that the
// medium has already passed counts as the present.
func (m *Medium) Send(now unit.Instant, f Frame) {
	for m.timers.next() < now {
		m.step()
	}
	m.now = max(m.now, now)
	m.stats.Frames++
	m.stations[f.From].enqueue(f)
}

// Next returns when Advance next has work, or unit.Never if the medium is idle.
func (m *Medium) Next() unit.Instant {
	if m.arrivals.len() > 0 {
		return m.arrivals.front().when
	}
	return m.timers.next()
}

// Advance runs the medium up to and including now.
func (m *Medium) Advance(now unit.Instant) {
	for next := m.Next(); next <= now && next != unit.Never; next = m.Next() {
		if m.arrivals.len() == 0 {
			m.step()
			continue
		}
		a := m.arrivals.pop()
		m.deliver(a.when, a.at, a.frame)
	}
}

// Stats returns the counters.
func (m *Medium) Stats() Stats { return m.stats }

// Usage is what one station has put on the air.
type Usage struct {
	// Airtime includes retries and ACKs.
	Airtime time.Duration
	// Retries counts transmissions that got no ACK.
	Retries uint64
}

// Usage returns the counters of a station.
func (m *Medium) Usage(id StationID) Usage { return m.stations[id].usage }

func (m *Medium) step() {
	t := m.timers.pop()
	m.now = t.when
	t.fire(t.owner)
}
