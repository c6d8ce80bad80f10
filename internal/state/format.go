package state

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
)

// version is that of the format. Every later one must begin with a JSON object
// that has this field too.
const version = 1

// A header is the file's first line. Each flow has a line of its own, so damage
// costs only the flows that it hits.
type header struct {
	Version int   `json:"version"`
	Saved   stamp `json:"saved"`
	Flows   int   `json:"flows"`
}

// versionOf returns zero if the file does not say.
func versionOf(data []byte) int {
	var h struct{ Version int }
	_ = json.NewDecoder(bytes.NewReader(data)).Decode(&h)
	return h.Version
}

func encode(flows []Flow, now stamp) ([]byte, error) {
	var b bytes.Buffer
	lines := json.NewEncoder(&b)
	err := lines.Encode(header{version, now, len(flows)})
	for _, f := range flows {
		err = errors.Join(err, lines.Encode(f))
	}
	return b.Bytes(), err
}

func decode(data []byte, now stamp) (flows []Flow, err error) {
	first, rest, _ := bytes.Cut(data, []byte("\n"))
	var h header
	if json.Unmarshal(first, &h) != nil || h.Version != version {
		return nil, errors.New("its first line cannot be read, so all of its flows are lost")
	}
	passed, read := now.since(h.Saved), 0
	for line := range bytes.Lines(rest) {
		var f Flow
		if json.Unmarshal(line, &f) != nil || f.Spec.Validate() != nil || f.Left < 0 {
			continue
		}
		if read++; f.Left == 0 {
			flows = append(flows, f)
		} else if f.Left -= passed; f.Left > 0 {
			flows = append(flows, f)
		}
	}
	if read < h.Flows {
		err = fmt.Errorf("%d of its %d flows are lost", h.Flows-read, h.Flows)
	}
	return flows, err
}
