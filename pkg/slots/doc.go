// Package slots divides a shared channel in time: the slot clock, sets of
// slots, the airtime of frames, the rules by which links conflict, and the
// allocators that place a flow along a path. It does no I/O.
package slots
