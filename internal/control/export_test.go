package control

// NewServer lets tests shorten the time after which a client is cut off.
var NewServer = newServer
