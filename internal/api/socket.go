package api

// DefaultSocket is where meshd listens and meshctl calls unless told otherwise.
const DefaultSocket = "/run/meshd/meshd.sock"
