package daemon

import (
	"runtime"
	"runtime/debug"
	"testing"
)

func TestOnlyGarbageThatLingersIsTrimmed(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	ballast := make([]byte, 16<<20)
	busy := readHeap()
	runtime.GC()
	clean := readHeap()
	if clean.needsTrim(clean) {
		t.Errorf("trims without garbage: %+v", clean)
	}
	garbage := make([]byte, clean.live/2)
	littered := readHeap()
	if !littered.needsTrim(clean) || littered.needsTrim(busy) {
		t.Errorf("%+v must be trimmed after %+v, but not after %+v", littered, clean, busy)
	}
	runtime.KeepAlive(ballast)
	runtime.KeepAlive(garbage)
}
