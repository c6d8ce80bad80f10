package kernelroutes

import (
	"errors"
	"fmt"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// maxDumps bounds the readings of a table that never rests.
const maxDumps = 12

// list returns the routes that keep accepts. It leaves out meshd's own and,
// whoever made them, those into the interface mesh.
//
// The kernel resumes a long IPv6 dump by position, so a deletion meanwhile makes it skip
// some other route, and it does not mark such a dump as interrupted. Dumps are therefore
// added up until one is undisturbed or the caller finds them complete.
func list(mesh int, keep func(route) bool, complete func(found map[route]bool) bool) (all []route, err error) {
	found := make(map[route]bool)
	take := func(raw netlink.Route) bool {
		if r, ok := convert(&raw, mesh); ok && keep(r) && !found[r] {
			found[r], all = true, append(all, r)
		}
		return true
	}
	// An IPv4 dump resumes by address, and skips nothing.
	err = dump(netlink.FAMILY_V4, take)
	for i, done := 0, false; err == nil && !done && i < maxDumps; i++ {
		done, err = dump6(take)
		done = done || complete(found)
	}
	if err != nil {
		return nil, fmt.Errorf("list the kernel's routes: %w", err)
	}
	return all, nil
}

func dump6(take func(netlink.Route) bool) (undisturbed bool, err error) {
	b, err := subscribe(unix.RTMGRP_IPV6_ROUTE | unix.RTMGRP_LINK)
	if err != nil {
		return false, err
	}
	defer b.close()
	err = dump(netlink.FAMILY_V6, take)
	return b.silent(), err
}

func dump(family int, take func(netlink.Route) bool) (err error) {
	for range maxDumps {
		if err = netlink.RouteListFilteredIter(family, &netlink.Route{}, netlink.RT_FILTER_TABLE, take); !errors.Is(err, netlink.ErrDumpInterrupted) {
			break
		}
	}
	return err
}
