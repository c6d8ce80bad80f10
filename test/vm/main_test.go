// Package vm_test runs inside the virtual machine of `make test-vm`, on Debian's
// kernel with three mac80211_hwsim radios. Anywhere else it does nothing.
package vm_test

import (
	"os"
	"testing"
)

// The steps build on one another, since a boot takes far longer than any of them.
func TestPackageOnRealWiFiStack(t *testing.T) {
	if os.Getenv("MESHD_VM") == "" {
		t.Skip("it changes the whole system; run `make test-vm`")
	}
	startBoxes(t)
	step := func(name string, f func(*testing.T)) bool {
		return t.Run(name, func(t *testing.T) {
			t.Cleanup(func() { explainFailure(t) })
			f(t)
		})
	}
	if !step("getting started", followThePage) {
		return
	}
	step("ibss", func(t *testing.T) { checkRadios(t, "type IBSS") })
	step("call", func(t *testing.T) { checkCall(t, mill) })
	step("confinement", checkConfinement)
	step("journal", checkJournal)
	step("relay in ibss", func(t *testing.T) { checkRelay(t, "--mode ibss") })
	step("reload", checkReload)
	step("wall clock", checkWallClock)
	step("watchdog", checkWatchdog)
	step("web page and readers", checkOptions)
	step("upgrade", checkUpgrade)
	step("radio taken away", checkRadioReturns)
	step("802.11s", checkMeshPoint)
	step("relay in 802.11s", func(t *testing.T) { checkRelay(t, "--mode 802.11s --channel 6") })
	step("doctor", checkDoctor)
	step("5 GHz", checkCountry)
	step("removal", checkRemoval)
}
