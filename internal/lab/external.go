package lab

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/pkg/unit"
)

// external is a medium that a script runs. docs/lab.md has its command line.
type external struct {
	script, name string
	config       radio.Config
}

// NewExternalNetwork builds t on a medium that script provides, together with
// the namespaces, whose names are prefix and the node's number.
func NewExternalNetwork(script, prefix string, t Topology) (*Network, error) {
	if err := t.Validate(); err != nil {
		return nil, err
	}
	e := &external{script: script, name: prefix, config: t.Radio.WithDefaults()}
	var places []string
	for _, p := range t.Positions {
		places = append(places, decimal(p.X)+","+decimal(p.Y))
	}
	if _, err := e.run("up", places...); err != nil {
		return nil, err
	}
	n := planNetwork(prefix, t)
	n.Medium = e
	return n, nil
}

func (e *external) Move(number int, p radio.Position) error {
	_, err := e.run("move", strconv.Itoa(number), decimal(p.X), decimal(p.Y))
	return err
}

func (e *external) Stats() (MediumStats, error) {
	out, err := e.run("stats")
	if err != nil {
		return MediumStats{}, err
	}
	var s MediumStats
	var lagUS int64
	if _, err := fmt.Sscanf(out, "frames %d retries %d abandoned %d worst_lag_us %d",
		&s.Frames, &s.Retries, &s.Abandoned, &lagUS); err != nil {
		return MediumStats{}, fmt.Errorf("%s stats printed %q: %w", e.script, out, err)
	}
	s.WorstLag = time.Duration(lagUS) * time.Microsecond
	return s, nil
}

func (e *external) Close() error {
	_, err := e.run("down")
	return err
}

func (e *external) run(verb string, args ...string) (string, error) {
	cmd := exec.Command(e.script, append([]string{verb, e.name}, args...)...)
	cmd.Env = append(os.Environ(), fmt.Sprintf("RATE=%d", int(e.config.Rate/unit.Mbit)), "RANGE="+decimal(e.config.Range))
	// Ctrl-C must not catch the script halfway through making or deleting namespaces.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		return "", commandError(e.script+" "+verb, err, stderr.String())
	}
	return string(out), nil
}

// commandError adds what a failed program said to how it ended.
func commandError(what string, err error, said string) error {
	if said = strings.TrimSpace(said); said == "" {
		return fmt.Errorf("%s: %w", what, err)
	}
	return fmt.Errorf("%s: %w: %s", what, err, said)
}

func decimal(v float64) string { return strconv.FormatFloat(v, 'f', -1, 64) }
