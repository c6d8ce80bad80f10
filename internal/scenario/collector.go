package scenario

import (
	"os"
	"runtime/debug"
)

// gcPercent lets the heap grow to four times what is live.
const gcPercent = 300

// TradeMemoryForSpeed has the process collect garbage less often, unless GOGC is set.
func TradeMemoryForSpeed() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(gcPercent)
	}
}
