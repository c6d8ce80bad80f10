package node

import "github.com/meshd/meshd/pkg/linklayer"

// takeKeys returns the config's keys for the data path, and names them for the status.
func (n *Node) takeKeys() (ring linklayer.KeyRing) {
	n.fingerprints = nil
	for _, key := range n.config.Keys() {
		ring, n.fingerprints = append(ring, linklayer.Key(key)), append(n.fingerprints, key.Fingerprint())
	}
	return ring
}
