// Package reserve sets capacity aside for flows, hop by hop, and takes it back.
//
// The source of a flow plans it, because only the whole path shows how the
// hops' windows can follow each other closely:
//
//	probe    source → destination   each node adds what it has free
//	survey   destination → source   the source plans, or refuses
//	setup    source → destination   each node holds its slots and tells its neighbours
//	confirm  destination → source   each node reserves once no neighbour has objected
//	refresh  source → destination   every second; without it a node lets go
//
// A flow to a group is a tree of such paths, one for each member, which share
// their slots where they run together.
//
// A node that cannot keep its part sends reject towards the source and release
// the other way. The source repeats a probe or setup that has no answer. Every
// try has a new attempt number and every state a timer, so a lost, repeated or
// late message costs time and nothing else. The package does no I/O.
package reserve
