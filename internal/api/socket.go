package api

// DefaultSocket is where meshd listens and meshctl calls unless told otherwise.
const DefaultSocket = "/run/meshd/meshd.sock"

// SocketEnv names the environment variable that gives meshctl another default.
const SocketEnv = "MESHD_SOCKET"
