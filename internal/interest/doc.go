// Package interest keeps interest-driven meshes, after Masilamani,
// Dabirmoghaddam and Garcia-Luna-Aceves, "CSIR: Cellular Scheduling with
// Interest-driven Routing".
//
// A mesh exists only while some node has packets for its target, which is a
// group or a single node:
//
//	request       a source says for how long the target is wanted
//	election      a member that hears of no core becomes one; the best core is left
//	announcement  each node tells its distance from the core, and picks a next hop
//	branch        a node with a member behind it says so to its next hop
//
// A packet goes to the next hop and down every branch, so it meets the core and
// every member. Next hops never form a loop, even for an instant: see label.
//
// All that a node has to tell a neighbour about a mesh is one entry. It is sent
// when it changes and repeated until it is acknowledged, so messages may be
// lost, repeated and reordered.
//
// The package does no I/O. One goroutine drives a Table.
package interest
