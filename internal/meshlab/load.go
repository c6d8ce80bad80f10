package meshlab

import (
	"context"
	"fmt"

	"github.com/meshd/meshd/internal/lab"
	"github.com/meshd/meshd/internal/traffic"
)

// floodPacketSize fits the smallest MTU that a mesh may have.
const floodPacketSize = 1280

// A load is the open flows of a scenario, each kind in the scenario's order.
type load struct {
	scenario  demoScenario
	calls     []*traffic.Call
	downloads []*traffic.Download
	floods    []*traffic.Stream
	flows     []traffic.Flow
}

func endpointOf(n *lab.Node) traffic.Endpoint { return traffic.Endpoint{Host: n, Addr: n.Addr()} }

func (l *load) open(ctx context.Context, nodes []*lab.Node, markCalls bool) error {
	at := func(number int) traffic.Endpoint { return endpointOf(nodes[number-1]) }
	for i, p := range l.scenario.calls {
		spec := traffic.G711(callPort(i))
		spec.EF = markCalls
		call, err := traffic.OpenCall(at(p.from), at(p.to), spec)
		if err != nil {
			return fmt.Errorf("call %s: %w", p.ends().arrow(), err)
		}
		l.calls, l.flows = append(l.calls, call), append(l.flows, call)
	}
	for _, p := range l.scenario.downloads {
		download, err := traffic.OpenDownload(ctx, at(p.from), at(p.to))
		if err != nil {
			return fmt.Errorf("download %s: %w", p.ends().arrow(), err)
		}
		l.downloads, l.flows = append(l.downloads, download), append(l.flows, download)
	}
	for _, p := range l.scenario.floods {
		flood, err := traffic.OpenStream(at(p.from), at(p.to), traffic.Spec{Rate: p.rate, PacketSize: floodPacketSize})
		if err != nil {
			return fmt.Errorf("flood %s: %w", p.ends().arrow(), err)
		}
		l.floods, l.flows = append(l.floods, flood), append(l.flows, flood)
	}
	return nil
}

func (l *load) close() {
	for _, f := range l.flows {
		_ = f.Close() // The results are in; nothing can be lost.
	}
}

// outcome returns the results so far.
func (l *load) outcome() outcome {
	var o outcome
	for i, call := range l.calls {
		p := l.scenario.calls[i]
		there, back := call.Result()
		o.Calls = append(o.Calls, callResult{
			Port:  callPort(i),
			There: streamResultOf(p, there),
			Back:  streamResultOf(p.reversed(), back),
		})
	}
	for i, download := range l.downloads {
		rate := download.Goodput()
		o.Downloads = append(o.Downloads, downloadResult{l.scenario.downloads[i].ends(), rate})
		o.DownloadsTotal += rate
	}
	for i, flood := range l.floods {
		o.Floods = append(o.Floods, streamResultOf(l.scenario.floods[i], flood.Result()))
	}
	return o
}
