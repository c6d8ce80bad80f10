package state

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/pkg/unit"
)

var (
	saved = stamp{"first boot", time.Hour}
	call  = Flow{Number: 3, Spec: api.FlowSpec{To: netip.MustParseAddr("10.77.0.5"), Rate: 80 * unit.Kbit, Port: 5004, DSCP: new(api.DSCP(46)), BothWays: true}}
	timed = Flow{Number: 7, Spec: api.FlowSpec{To: netip.MustParseAddr("239.1.2.3"), Rate: unit.Mbit, For: time.Hour}, Left: 10 * time.Minute}
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func openAt(t *testing.T, path string, now stamp) *Dir {
	d := Open(path)
	d.now = func() stamp { return now }
	t.Cleanup(d.Close)
	return d
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got error %v, want %q", err, text)
	}
}

func TestFlowsReturnWithTheTimeThatTheyHaveLeft(t *testing.T) {
	path := filepath.Join(t.TempDir(), "not", "there")
	d := openAt(t, path, saved)
	must(t, d.Save([]Flow{call, timed}))
	d.Close()
	for now, left := range map[stamp]time.Duration{
		{saved.Boot, time.Hour + 4*time.Minute}:  6 * time.Minute,
		{saved.Boot, time.Hour + 10*time.Minute}: 0,
		{"second boot", time.Minute}:             9 * time.Minute,
		{"second boot", time.Hour + time.Second}: 0,
	} {
		want := []Flow{call}
		if left > 0 {
			want = append(want, Flow{timed.Number, timed.Spec, left})
		}
		d := openAt(t, path, now)
		if got, err := d.Load(); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("at %v: got %+v and error %v", now, got, err)
		}
		d.Close()
	}
	must(t, openAt(t, path, saved).Save(nil))
	if left, err := os.ReadDir(path); err != nil || len(left) > 0 {
		t.Errorf("without flows there are %v, and error %v", left, err)
	}
}

func TestFileThatIsCutShortKeepsItsWholeLines(t *testing.T) {
	whole, err := encode([]Flow{call, timed}, saved)
	must(t, err)
	for size := range len(whole) - 1 {
		want := max(strings.Count(string(whole[:size+1]), "\n")-1, 0)
		if got, err := decode(whole[:size], saved); err == nil || len(got) != want {
			t.Fatalf("%d bytes gave %d flows and error %v, want %d and an error", size, len(got), err, want)
		}
	}
	for cut, says := range map[int]string{0: "all of its flows", len(whole) - 5: "1 of its 2 flows"} {
		d := openAt(t, t.TempDir(), saved)
		must(t, os.WriteFile(d.file(), whole[:cut], 0o600))
		flows, err := d.Load()
		wantError(t, err, says)
		must(t, d.Save(flows))
		if aside, err := os.ReadFile(d.file() + ".damaged"); err != nil || string(aside) != string(whole[:cut]) {
			t.Errorf("the copy is %q, and error %v", aside, err)
		}
		_, err = d.Load()
		must(t, err)
	}
}

func TestNewerFormatIsLeftAlone(t *testing.T) {
	const newer = "{\n  \"version\": 2,\n  \"flows\": [\"other\"]\n}\n"
	d := openAt(t, t.TempDir(), saved)
	must(t, os.WriteFile(d.file(), []byte(newer), 0o600))
	_, err := d.Load()
	wantError(t, err, "newer meshd")
	wantError(t, d.Save([]Flow{call}), "newer meshd")
	must(t, d.Save(nil))
	if got, _ := os.ReadFile(d.file()); string(got) != newer {
		t.Errorf("the file is now %q", got)
	}
}

func TestSecondDaemonNeitherTakesNorRemovesTheFlows(t *testing.T) {
	first := openAt(t, t.TempDir(), saved)
	must(t, first.Save([]Flow{call}))
	second := openAt(t, first.path, saved)
	flows, err := second.Load()
	wantError(t, err, "another meshd")
	first.Close()
	wantError(t, second.Save([]Flow{timed}), "another meshd")
	must(t, second.Save(flows))
	if got, err := openAt(t, first.path, saved).Load(); err != nil || !reflect.DeepEqual(got, []Flow{call}) {
		t.Errorf("got %+v and error %v", got, err)
	}
}

func TestDirectoryIsMadeAgain(t *testing.T) {
	d := openAt(t, t.TempDir(), saved)
	must(t, d.Save([]Flow{call}))
	must(t, os.RemoveAll(d.path))
	must(t, d.Save([]Flow{call}))
	if got, err := d.Load(); err != nil || len(got) != 1 {
		t.Errorf("got %+v and error %v", got, err)
	}
}

func FuzzDecode(f *testing.F) {
	whole, err := encode([]Flow{call, timed}, saved)
	must(f, err)
	f.Add(whole)
	f.Add(fmt.Appendf(nil, `{"version":1,"saved":{"boot":%q,"uptime_ns":-1},"flows":9}`, saved.Boot))
	f.Fuzz(func(t *testing.T, data []byte) {
		flows, _ := decode(data, saved)
		data, err := encode(flows, saved)
		must(t, err)
		if again, err := decode(data, saved); err != nil || !reflect.DeepEqual(again, flows) {
			t.Fatalf("%+v came back as %+v, with error %v", flows, again, err)
		}
	})
}

func TestFileThatCouldNotBeReadAtFirstIsNotLost(t *testing.T) {
	path := t.TempDir()
	d := openAt(t, path, saved)
	must(t, os.Mkdir(d.file(), 0o700))
	_, err := d.Load()
	wantError(t, err, "not a regular file")

	earlier, err := encode([]Flow{timed}, saved)
	must(t, err)
	must(t, os.Remove(d.file()))
	must(t, os.WriteFile(d.file(), earlier, 0o600))
	must(t, d.Save([]Flow{call}))
	must(t, d.Save(nil))
	if kept, err := os.ReadFile(d.file() + ".unread"); string(kept) != string(earlier) {
		t.Errorf("kept %q: %v", kept, err)
	}
}
