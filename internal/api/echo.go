package api

// EchoRequest asks for one probe below IP.
type EchoRequest struct {
	// Node is the name of the node to reach, or an address that leads to it.
	Node string `json:"node"`
	// Metric names the table to follow; "" is the default one.
	Metric string `json:"metric,omitempty"`
	// Hops, if set, has the probe answered after so many hops at the latest.
	Hops uint8 `json:"hops,omitempty"`
}

// Echo is what came of an EchoRequest.
type Echo struct {
	// From names the node that answered, and is empty if none did in time.
	From string `json:"from"`
	// Reached is set if that is the node that was asked for.
	Reached bool `json:"reached"`
	// Hops is how far the probe had come.
	Hops  int     `json:"hops"`
	RTTMS float64 `json:"rtt_ms"`
}
