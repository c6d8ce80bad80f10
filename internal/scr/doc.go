// Package scr is synchronous collision resolution: radios that share a clock
// decide by short signals who sends in each round. It follows Stine and de
// Veciana, "A Paradigm for Quality-of-Service in Wireless Ad Hoc Networks Using
// Synchronous Signaling and Node States".
//
// A round opens with the slots of a [Plan]:
//
//	priority phase → resolution phases → request → answer
//
// Where signals are frames, the request and the answer are made twice.
//
// A [Station] is one radio's part in them. It does no I/O, reads no clock and
// allocates nothing, and runs both in the data path and on the simulator's ideal
// radio. A [Schedule] lays the rounds out in the slot frame.
package scr
