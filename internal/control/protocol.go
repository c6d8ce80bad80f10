package control

import (
	"errors"
	"time"
)

// The resources. GET reads each; POST to flows reserves, and DELETE of flows
// with ?id= releases. (An ID holds a node's name, which may be any text, so it
// is no path segment.) Echo and capacity put questions to other nodes, and
// take POST, as does reload.
const (
	pathStatus    = "/v1/status"
	pathNeighbors = "/v1/neighbors"
	pathNodes     = "/v1/nodes"
	pathRoutes    = "/v1/routes"
	pathSlots     = "/v1/slots"
	pathFlows     = "/v1/flows"
	pathGroups    = "/v1/groups"
	pathNode      = "/v1/node"
	pathEcho      = "/v1/echo"
	pathCapacity  = "/v1/capacity"
	pathReload    = "/v1/reload"
	pathEvents    = "/v1/events"
	pathTopology  = "/v1/topology"
	pathRefusals  = "/v1/refusals"
	pathCapture   = "/v1/capture"
)

const (
	maxRequestBytes = 16 << 10
	maxReplyBytes   = 64 << 20

	// How long a backend may take, by itself and with the help of other nodes.
	queryTimeout = 5 * time.Second
	meshTimeout  = 30 * time.Second
	// ioTimeout is how long a request or a reply may take to cross the socket.
	ioTimeout = 5 * time.Second
)

// failure is the body of every reply but 200 OK to a known resource.
type failure struct {
	Error string `json:"error"`
}

func (f failure) err() error { return errors.New(f.Error) }
