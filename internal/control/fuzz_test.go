package control_test

import (
	"context"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/control"
	"github.com/meshd/meshd/internal/control/controltest"
)

// fussy fails the test if the server passes on what it should have refused.
func fussy(t *testing.T, mayChange bool) *controltest.Fake {
	check := func(valid bool, what any) {
		if !valid {
			t.Errorf("the backend was asked for %+v (may change: %t)", what, mayChange)
		}
	}
	return &controltest.Fake{
		OnReserve: func(_ context.Context, s api.FlowSpec) (api.Flow, error) {
			check(mayChange && s.Validate() == nil, s)
			return api.Flow{Spec: &s}, nil
		},
		OnRelease: func(id string) error { check(mayChange && id != "", id); return nil },
		OnReload:  func() (api.Reload, error) { check(mayChange, "a reload"); return api.Reload{}, nil },
		OnEcho:    func(r api.EchoRequest) (api.Echo, error) { check(mayChange && r.Node != "", r); return api.Echo{}, nil },
		OnCapacity: func(name string) (api.Capacity, error) {
			check(mayChange && name != "", name)
			return api.Capacity{}, nil
		},
		OnDescribe: func(name string) (api.NodeState, error) {
			check(name != "", name)
			return api.NodeState{Name: name}, nil
		},
		OnWatch: func(_ context.Context, emit func(api.Event) error) error { return emit(api.Event{}) },
	}
}

func FuzzRequest(f *testing.F) {
	f.Add("POST", "/v1/flows", `{"to":"10.77.0.5","rate_bps":80000,"burst_bps":90000,"packet_size":200,"port":5004,"proto":17,"dscp":46,"for_ns":1}`)
	f.Add("POST", "/v1/flows", `{"to":"ff05::1","rate_bps":1e3,"both_ways":true,"wormhole":true}{}`)
	f.Add("POST", "/v1/echo", `{"node":"barn"}`)
	f.Add("POST", "/v1/reload", "")
	f.Add("POST", "/v1/capacity?name=barn", "")
	f.Add("DELETE", "/v1/flows?id=barn-1", "")
	f.Add("GET", "/v1/node?name=%ff%00", "")
	f.Add("GET", "/v1/routes?metric=delay", "")
	f.Add("GET", "/v1/../v1/events", "")
	f.Fuzz(func(t *testing.T, method, target, body string) {
		for _, mayChange := range []bool{true, false} {
			request, err := http.NewRequestWithContext(t.Context(), method, target, strings.NewReader(body))
			if err != nil {
				return
			}
			handler, reply := control.NewHandler(fussy(t, mayChange), time.Second), httptest.NewRecorder()
			if !mayChange {
				handler = control.Guard(handler)
			}
			handler.ServeHTTP(reply, request)
			if reply.Code >= http.StatusInternalServerError || reply.Header().Get("Content-Type") == "application/json" && !json.Valid(reply.Body.Bytes()) {
				t.Errorf("the reply is %d %q", reply.Code, reply.Body)
			}
		}
	})
}
