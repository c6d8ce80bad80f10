// Package multicast is the control plane for groups. [Local] follows what the
// host has joined, [Senders] what it sends to, and a [Table] tells the data path
// which nodes want a group's packets. It does no I/O.
package multicast
