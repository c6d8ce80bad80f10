// Package tdma decides which link may use which slot on one radio.
//
// Both ends of a link advertise its claims, so a node knows of every link that
// conflicts with one of its own at its end, and the other end knows the rest.
// Reservations come from outside as Bookings. Leases are made here: a sender
// bids for slots, its receiver grants those that nothing near it stands against,
// and links take slots from richer ones until the air is shared fairly.
//
// The order of precedence is booking, bid, lease. The package does no I/O.
package tdma
