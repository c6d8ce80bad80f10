package datapath

import (
	"errors"
	"os"
	"runtime"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/meshd/meshd/pkg/unit"
)

func TestAThreadIsIdleOnlySoonAfterALongRest(t *testing.T) {
	var s sleeper
	var now unit.Instant
	for range 2 {
		now = now.Add(longRest)
		for wake := 1; wake < 3*idleWakes; wake++ {
			if got, want := s.idle(now), wake < idleWakes; got != want {
				t.Fatalf("at wake %d after a rest, idle is %v", wake, got)
			}
			now = now.Add(time.Millisecond)
		}
	}
}

func TestSleepEndsAtItsTimeOrOnInput(t *testing.T) {
	for name, s := range map[string]sleeper{"idle": {}, "busy": {wakes: idleWakes}} {
		t.Run(name, func(t *testing.T) {
			r, w, err := os.Pipe()
			if err != nil {
				t.Fatal(err)
			}
			defer r.Close()
			defer w.Close()
			polls := []unix.PollFd{{Fd: noFD}, {Fd: int32(r.Fd()), Events: unix.POLLIN}}
			sleep := func(until unit.Instant) {
				err := error(unix.EINTR)
				for errors.Is(err, unix.EINTR) {
					err = s.sleep(polls, 0, until)
				}
				if err != nil {
					t.Fatal(err)
				}
			}

			began := time.Now()
			sleep(unit.Instant(0).Add(5 * time.Millisecond))
			if slept := time.Since(began); slept < 5*time.Millisecond || polls[1].Revents != 0 {
				t.Errorf("without input it slept for %v, and found events %#x", slept, polls[1].Revents)
			}

			go func() {
				runtime.GC() // which must not wait for the sleeper
				_, _ = w.Write([]byte{1})
			}()
			if sleep(unit.Never); polls[1].Revents != unix.POLLIN {
				t.Errorf("with input it found events %#x", polls[1].Revents)
			}
		})
	}
}
