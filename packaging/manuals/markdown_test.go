package main

import "testing"

func TestTablesBecomeListsAndLinksText(t *testing.T) {
	got := forTerminal("See [slots](slots.md).\n\n| Key | Default | Meaning |\n| --- | --- | --- |\n| `tun` | `mesh0` | A name. |\n| `x` | | Far. |\n")
	if want := "See slots.\n\n`tun`\n: A name. (Default: `mesh0`)\n\n`x`\n: Far.\n\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
