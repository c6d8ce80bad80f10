package hostsfile

import (
	"context"
	"log/slog"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/meshd/meshd/internal/routing"
	"github.com/meshd/meshd/test/netns/sandbox"
)

const (
	theirs = "127.0.0.1 localhost\r\n\n192.0.2.9  Printer # in the barn\n"
	block  = "# meshd mesh0 begin\n10.77.0.1\tbarn\t# meshd mesh0\n# meshd mesh0 end\n"
)

func named(names ...string) (hosts []routing.Host) {
	for i, name := range names {
		hosts = append(hosts, routing.Host{Addr: netip.AddrFrom4([4]byte{10, 77, 0, byte(i + 1)}), Name: name})
	}
	return hosts
}

func existing(t *testing.T) File {
	f := File{filepath.Join(t.TempDir(), "hosts"), "mesh0"}
	sandbox.Must(t, os.WriteFile(f.Path, []byte(theirs), 0o600))
	return f
}

func wantFile(t *testing.T, path, text string, mode os.FileMode) os.FileInfo {
	t.Helper()
	got, err := read(path)
	sandbox.Must(t, err)
	if got.text != text || got.info.Mode() != mode {
		t.Fatalf("got %q with mode %v, want %q with %v", got.text, got.info.Mode(), text, mode)
	}
	return got.info
}

func TestNewFileIsReadableAndWrittenOnlyOnChange(t *testing.T) {
	f := File{filepath.Join(t.TempDir(), "state", "hosts"), "mesh0"}
	sandbox.Must(t, f.Write(named("barn")))
	first := wantFile(t, f.Path, block, 0o644)
	sandbox.Must(t, f.Write(named("barn")))
	if !os.SameFile(first, wantFile(t, f.Path, block, 0o644)) {
		t.Error("the same names made a new file")
	}
	sandbox.Must(t, f.Write(nil))
	if os.SameFile(first, wantFile(t, f.Path, "", 0o644)) {
		t.Error("a change was written in place")
	}
}

func TestKeepLeavesALinkedFileAsItWas(t *testing.T) {
	target := existing(t).Path
	f := File{filepath.Join(t.TempDir(), "link"), "mesh0"}
	sandbox.Must(t, os.Symlink(target, f.Path))
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan struct{})
	go func() {
		f.Keep(ctx, slog.New(slog.DiscardHandler), func() []routing.Host { return named("barn") })
		close(done)
	}()
	sandbox.Eventually(t, "the block is written", func() bool { c, _ := read(target); return c.text == theirs+block })
	cancel()
	<-done
	wantFile(t, target, theirs, 0o600)
}

func TestPatchGrowsAndShrinks(t *testing.T) {
	f := existing(t)
	for _, text := range []string{theirs + block, theirs + "x\n", theirs + block + block, theirs} {
		old, err := read(f.Path)
		sandbox.Must(t, err)
		sandbox.Must(t, old.patch(text))
		wantFile(t, f.Path, text, 0o600)
	}
}

func TestOnlyRegularFilesAreReplaced(t *testing.T) {
	dir := t.TempDir()
	sandbox.Must(t, os.Symlink("absent", filepath.Join(dir, "link")))
	for path, want := range map[string]string{dir: "not a regular file", filepath.Join(dir, "link"): "link to nothing"} {
		if err := (File{path, "mesh0"}).Write(named("barn")); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", path, err)
		}
	}
}

func TestOthersLinesSurvive(t *testing.T) {
	other := splice("", "mesh1", named("hill"))
	for text, want := range map[string]string{
		"192.0.2.1 a": "192.0.2.1 a\n",
		"# meshd mesh0 begin\n10.77.0.9\told\t# meshd mesh0\n" + theirs: theirs,
		"# meshd mesh0 begin\n" + theirs + "# meshd mesh0 end\n":        theirs,
		block + other: other,
	} {
		if got := splice(text, "mesh0", named("barn")); got != want+block {
			t.Errorf("%q became %q", text, got)
		}
	}
}

func TestNamesTakeNothingOver(t *testing.T) {
	hosts := named("barn", "localhost", "ip6-localhost", "wpad", "printer", "2130706433", "a b", "a\n1.1.1.1 b", "", strings.Repeat("n", 64))
	hosts = append(hosts, routing.Host{Addr: netip.IPv6Loopback(), Name: "loop"}, routing.Host{Name: "nowhere"})
	if got := splice(theirs, "mesh0", hosts); got != theirs+block {
		t.Errorf("got %q", got)
	}
	got := entries(named("example.org", "a.b", "a-b"), nil, "#")
	if want := "10.77.0.1\texample-org\t#\n10.77.0.3\ta-b\t#\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAnyNamesComeOutAgain(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		names := rapid.SliceOfN(rapid.OneOf(rapid.String(), rapid.StringMatching(`[ab.#\n\t -]{1,5}`)), 0, 8).Draw(t, "names")
		text := splice(theirs, "mesh0", named(names...))
		if splice(text, "mesh0", named(names...)) != text || splice(text, "mesh0", nil) != theirs {
			t.Fatalf("got %q", text)
		}
	})
}
