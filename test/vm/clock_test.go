package vm_test

import "testing"

// checkWallClock is here because network namespaces cannot have wall clocks of their own.
func checkWallClock(t *testing.T) {
	await(t, patience, holdsCall)
	now, pid := barn.run(t, "date +%s"), barn.property(t, "MainPID")
	const countLines = "journalctl --no-pager --quiet --output=cat --identifier=meshd | wc -l"
	lines := barn.run(t, countLines)
	pings := "ping -c 25 -i 0.2 " + mill.address
	for _, to := range []string{"+5hours", "-10hours", "@86400"} {
		barn.shows(t, "date --set="+to+"; "+pings, " 0% packet loss")
		if err := holdsCall(); err != nil {
			t.Errorf("after a step to %s: %v", to, err)
		}
	}
	if barn.property(t, "MainPID") != pid || barn.run(t, countLines) != lines {
		t.Error("meshd has restarted, or has logged something")
	}

	t.Log("a start in 1970")
	barn.run(t, "systemctl restart meshd")
	await(t, patience, meshed)
	await(t, patience, holdsCall)
	barn.shows(t, "date --set=@"+now+"; "+pings, " 0% packet loss")
}
