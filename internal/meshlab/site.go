package meshlab

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/lab"
)

const (
	runDir  = "/run/meshlab"
	nameEnv = "MESHLAB_NAME"
)

// A site is the name of a lab that runs in the background. Its directory holds
// the plan, the server's socket, and the daemons' configs, sockets and logs.
type site string

// A plan is what "up" asks the server to build.
type plan struct {
	Topology  lab.Topology
	Plain     bool
	Access    config.Access
	Multicast config.Multicast
	Programs  lab.Programs
	// HTTP is where the host reaches the nodes' pages; empty for the default.
	HTTP string
}

// currentSite returns the lab that the environment names.
func currentSite() (site, error) {
	name := cmp.Or(os.Getenv(nameEnv), "lab")
	if !regexp.MustCompile(`^\w{1,32}$`).MatchString(name) {
		return "", usageError{fmt.Errorf("%s must be up to 32 letters, digits and underscores, not %q", nameEnv, name)}
	}
	return site(name), nil
}

// openSite returns the current lab, which must be up, and its plan.
func openSite() (site, plan, error) {
	s, err := currentSite()
	if err != nil {
		return s, plan{}, err
	}
	if err := lab.CheckPrivileges(); err != nil {
		return s, plan{}, err
	}
	p, err := s.readPlan()
	if errors.Is(err, os.ErrNotExist) {
		err = errors.New(`no lab is up: start one with "meshlab up line:3"`)
	}
	return s, p, err
}

func (s site) dir() string             { return filepath.Join(runDir, string(s)) }
func (s site) path(name string) string { return filepath.Join(s.dir(), name) }
func (s site) socket() string          { return s.path("lab.sock") }
func (s site) prefix() string          { return "meshlab-" + string(s) + "-" }

func (s site) nodes(p plan) []*lab.Node { return lab.NodesOf(s.prefix(), len(p.Topology.Positions)) }

// create claims the name by making the directory.
func (s site) create(p plan) error {
	text, err := json.Marshal(p)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(runDir, 0o755); err != nil {
		return err
	}
	if err := os.Mkdir(s.dir(), 0o700); errors.Is(err, os.ErrExist) {
		return fmt.Errorf(`a lab is already up: end it with "meshlab down", or set %s to run another beside it`, nameEnv)
	} else if err != nil {
		return err
	}
	return os.WriteFile(s.path("plan.json"), text, 0o600)
}

func (s site) readPlan() (p plan, err error) {
	text, err := os.ReadFile(s.path("plan.json"))
	if err == nil {
		err = json.Unmarshal(text, &p)
	}
	return p, err
}

// lock waits until no server runs for the site, and keeps it so until the
// returned file is closed. The kernel frees the lock however a server ends.
func (s site) lock() (*os.File, error) {
	dir, err := os.Open(s.dir())
	if err != nil {
		return nil, err
	}
	if err := unix.Flock(int(dir.Fd()), unix.LOCK_EX); err != nil {
		return nil, errors.Join(err, dir.Close())
	}
	return dir, nil
}

// remove waits for the server to end, and deletes whatever is left of the lab.
func (s site) remove() error {
	lock, err := s.lock()
	if err != nil {
		return err
	}
	defer lock.Close()
	if p, err := s.readPlan(); err == nil {
		if err := lab.DeleteNodes(s.nodes(p)); err != nil {
			return err
		}
	}
	return os.RemoveAll(s.dir())
}

// parseNode reads "3" or "n3" as the number of one of count nodes.
func parseNode(text string, count int) (int, error) {
	number, err := strconv.Atoi(strings.TrimPrefix(text, "n"))
	if err != nil || number < 1 || number > count {
		return 0, usageError{fmt.Errorf("there is no node %q: the nodes are n1 to n%d", text, count)}
	}
	return number, nil
}
