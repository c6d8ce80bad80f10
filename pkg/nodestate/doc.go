// Package nodestate keeps every node's picture of the mesh the same.
//
// Each node describes itself in one [State]. A [Table] holds the newest state
// of every node and knows which nodes can be reached. A [Diffuser] spreads new
// states and repairs the table from neighbours when their digests differ.
// Nodes that know their positions can predict links ([PathLoss], [Forecast])
// and leave the predictable ones out of their states ([Inference]).
//
// The package does no I/O and reads no clock: callers pass the time in and
// send the messages that come out. Nothing here is safe for concurrent use,
// except reading a State, which never changes once it is in a table.
package nodestate
