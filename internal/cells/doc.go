// Package cells shares out the unreserved slots of one radio by position, after
// Masilamani, Dabirmoghaddam and Garcia-Luna-Aceves, "CSIR: Cellular Scheduling
// With Interest-Driven Routing".
//
// The plane is tiled with hexagons, numbered alike in every block. Each turn
// belongs to one number, and the members of such a cell take it by rank. A turn
// that no one nearby holds is drawn by lot among the virtual IDs of busy radios.
//
// Nothing is asked for or granted. A radio announces its seat, which is passed on
// for as far as senders can conflict, and all work out the same winners from the
// seats and the mesh time. The package does no I/O.
package cells
