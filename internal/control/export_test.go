package control

// NewServer lets tests shorten the time after which a client is cut off.
var NewServer = newServer

const MaxClients = maxClients

// The two layers that a request passes.
var (
	NewHandler = newHandler
	Guard      = guard
)
