package netns_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/test/netns/sandbox"
)

func (n node) keyFile() string { return filepath.Join(filepath.Dir(n.ConfigPath()), "mesh.key") }

func (n node) key() string {
	text, err := os.ReadFile(n.keyFile())
	sandbox.Must(n.t, err)
	return strings.TrimSpace(string(text))
}

func TestKeyIsChangedOneNodeAtATime(t *testing.T) {
	m := wires(t, 3)
	nodes := []node{m.node(1), m.node(2), m.node(3)}
	for _, n := range nodes {
		n.Flags = []string{"--verbose"}
		n.addKeys(fmt.Sprintf("http = '%s:9477'", n.Node.Addr()))
	}
	m.form()
	first, last := nodes[0], nodes[2]
	old, fresh := first.key(), config.GenerateKey()
	flow := first.reserveCall(last, "--both-ways")
	oldName := first.status().Keys[0]
	var said strings.Builder
	first.losesNothingTo(last, func() {
		for _, ring := range [][]string{{old, fresh}, {fresh, old}, {fresh}} {
			sandbox.Must(t, os.WriteFile(first.keyFile(), []byte(strings.Join(ring, "\n")), 0o600))
			for _, n := range nodes {
				n.reloads("key_file", "")
				first.reaches(last)
				if names := n.status().Keys; len(names) != len(ring) || slices.Index(names, oldName) != slices.Index(ring, old) {
					t.Errorf("%s has the keys %v; the old one is %s", n.Node.Name(), names, oldName)
				}
				said.WriteString(n.meshctl("--json status").stdout)
			}
		}
	})
	m.awaitFlow(flow)
	for _, n := range nodes {
		if refused := n.status().Drops["bad_key"]; refused > 0 {
			t.Errorf("%s has refused %d frames", n.Node.Name(), refused)
		}
		said.WriteString(n.Log())
		for _, page := range []string{"metrics", "view.json"} {
			said.WriteString(first.fetch(fmt.Sprintf("http://%s:9477/%s", n.Node.Addr(), page)))
		}
	}
	if strings.Contains(said.String(), old[:12]) || strings.Contains(said.String(), fresh[:12]) {
		t.Error("a log, a status or a page has a key")
	}

	t.Log("the old key is of no use any more")
	sandbox.Must(t, os.WriteFile(first.keyFile(), []byte(old), 0o600))
	last.reloads("key_file", "")
	nodes[1].awaitLog("another mesh key")
}

// A user and two groups that need not exist.
const someUser, ownGroup, readGroup = 60001, 60002, 60003

func as(user int, groups string) []string {
	return []string{"setpriv", fmt.Sprint("--reuid=", user), fmt.Sprint("--regid=", user), "--groups=" + groups}
}

// openToAll lets other users run the programs and find the node's files.
func (n node) openToAll() {
	for _, dir := range []string{filepath.Dir(programs.Meshd), filepath.Dir(n.Socket())} {
		sandbox.Must(n.t, os.Chmod(dir, 0o755))
	}
	for _, program := range []string{programs.Meshd, programs.Meshctl} {
		sandbox.Must(n.t, os.Chmod(program, 0o755))
	}
}

func TestSocketIsClosedToOthersAndAGroupMayOnlyLook(t *testing.T) {
	m := wires(t, 2)
	n := m.node(1)
	n.addKeys(fmt.Sprint("read_group = ", readGroup))
	n.openToAll()
	m.form()
	sandbox.Must(t, os.Chown(n.Socket(), -1, ownGroup))
	flow := n.reserveCall(m.node(2), "")
	meshctl := func(groups, args string) outcome {
		line := slices.Concat(as(someUser, groups), []string{programs.Meshctl, "--socket", n.Socket()}, strings.Fields(args))
		return n.run(line[0], line[1:]...)
	}
	meshctl("1", "status").exits(exitFailed).complains("permission denied")

	reader := fmt.Sprint(readGroup)
	mentions(t, meshctl(reader, "flows").exits(exitDone).stdout, flow.ID)
	for _, args := range []string{"release " + flow.ID, "reload", "reserve --to 10.77.0.2 --rate 1mbit", "capacity n2"} {
		meshctl(reader, args).exits(exitFailed).complains("may only look")
	}
	m.awaitFlow(flow)

	var many strings.Builder // more than the first question about them has room for
	for group := range 100 {
		fmt.Fprint(&many, group+1, ",")
	}
	meshctl(fmt.Sprint(&many, readGroup, ",", ownGroup), "release "+flow.ID).exits(exitDone)

	t.Log("a socket that is removed comes back with the same rights")
	sandbox.Must(t, os.Remove(n.Socket()))
	n.awaitLog("was removed, and is back")
	meshctl("1", "status").exits(exitFailed).complains("permission denied")
	meshctl(reader, "status").exits(exitDone)
	meshctl(reader, "reload").exits(exitFailed).complains("may only look")
}

func TestKeyComesFromSystemdsCredentials(t *testing.T) {
	m := wires(t, 2)
	n, credentials := m.node(1), t.TempDir()
	sandbox.Must(t, os.WriteFile(filepath.Join(credentials, "mesh.key"), []byte(n.key()), 0o400))
	// As under the unit, the file itself is another user's and meshd cannot override that.
	closed := filepath.Join(t.TempDir(), "mesh.key")
	sandbox.Must(t, os.WriteFile(closed, []byte(n.key()), 0o600))
	sandbox.Must(t, os.Chown(closed, someUser, someUser))
	n.edit(n.keyFile(), closed)
	n.Launcher = append([]string{"env", "CREDENTIALS_DIRECTORY=" + credentials}, without("dac_override,-dac_read_search")...)
	m.form()
	n.reloads("", "")

	sandbox.Must(t, os.WriteFile(closed, []byte(n.key()+"\n"+config.GenerateKey()), 0o600))
	if r := ask[api.Reload](n, "reload"); fmt.Sprint(r.NeedRestart) != "[key_file]" || !strings.Contains(fmt.Sprint(r.Notes), "only at the start") {
		t.Errorf("with a copy that is out of date: %+v", r)
	}
	sandbox.Must(t, os.Chown(closed, 0, 0))
	n.reloads("key_file", "")
	n.reaches(m.node(2))
}
