package gpsd

import (
	"bufio"
	"context"
	"io"
	"log/slog"
	"math"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/test/netns/sandbox"
)

const (
	patience = 30 * time.Second
	berlin   = `{"class":"TPV","device":"a","time":"t1","mode":3,"lat":52.5,"lon":13.4,"speed":10,"track":90}` + "\n"
)

func listen(t *testing.T) *net.TCPListener {
	l, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	sandbox.Must(t, err)
	sandbox.Must(t, l.SetDeadline(time.Now().Add(patience)))
	t.Cleanup(func() { _ = l.Close() })
	return l
}

func start(t *testing.T, address string, silence time.Duration) <-chan *nodestate.Fix {
	ctx, cancel := context.WithCancel(t.Context())
	fixes, done := make(chan *nodestate.Fix, 1000), make(chan struct{})
	c := client{address: address, log: slog.New(slog.DiscardHandler), silence: silence, pause: 10 * time.Millisecond,
		set: func(f *nodestate.Fix) { fixes <- f }}
	go func() { c.run(ctx); close(done) }()
	t.Cleanup(func() { cancel(); <-done })
	return fixes
}

// serve accepts a client, checks its request and sends text.
func serve(t *testing.T, l net.Listener, text string) net.Conn {
	t.Helper()
	conn, err := l.Accept()
	sandbox.Must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	if request, _ := bufio.NewReader(conn).ReadString('\n'); !strings.HasPrefix(request, "?WATCH=") {
		t.Fatalf("the client asked %q", request)
	}
	_, _ = io.WriteString(conn, text) // the client may hang up half-way
	return conn
}

func next(t *testing.T, fixes <-chan *nodestate.Fix) *nodestate.Fix {
	t.Helper()
	select {
	case f := <-fixes:
		return f
	case <-time.After(patience):
		t.Fatal("no news of the fix")
		return nil
	}
}

func near(f *nodestate.Fix, lat, lon, east, north float64) bool {
	return f != nil && f.Position.Geographic && math.Hypot(f.Position.Y-lat, f.Position.X-lon) < 1e-5 &&
		math.Hypot(f.Velocity.East-east, f.Velocity.North-north) < 0.05
}

func TestOnlyChangesOfTheFollowedReceiverCount(t *testing.T) {
	l := listen(t)
	fixes := start(t, l.Addr().String(), patience)
	serve(t, l, "not JSON\n"+`{"class":"SKY"}`+"\n"+berlin+berlin+
		`{"class":"TPV","device":"a","time":"t1","mode":3,"lat":52.5,"lon":13.4}`+"\n"+
		`{"class":"TPV","device":"b","mode":1}`+"\n"+
		`{"class":"TPV","device":"a","time":"t2","mode":2,"lat":-1,"lon":2,"speed":0.2,"track":10}`+"\n")
	if f := next(t, fixes); !near(f, 52.5, 13.4, 10, 0) {
		t.Errorf("first got %+v", f)
	}
	if f := next(t, fixes); !near(f, -1, 2, 0, 0) {
		t.Errorf("then got %+v, want a node that stands", f)
	}
}

func TestFixIsLost(t *testing.T) {
	for name, text := range map[string]string{
		"no fix":      `{"class":"TPV","device":"a","mode":1,"lat":52.5,"lon":13.4}`,
		"no latitude": `{"class":"TPV","device":"a","mode":3,"lon":13.4}`,
		"impossible":  `{"class":"TPV","device":"a","mode":3,"lat":91,"lon":13.4}`,
	} {
		l := listen(t)
		fixes := start(t, l.Addr().String(), 2*patience)
		serve(t, l, berlin+text+"\n")
		if first, second := next(t, fixes), next(t, fixes); first == nil || second != nil {
			t.Errorf("%s: got %v, then %v", name, first, second)
		}
	}
}

func TestReconnects(t *testing.T) {
	for name, c := range map[string]struct {
		silence time.Duration
		fail    func(net.Conn)
	}{
		"closed":       {2 * patience, func(c net.Conn) { _ = c.Close() }},
		"endless line": {2 * patience, func(c net.Conn) { _, _ = c.Write(make([]byte, 2*maxLine)) }},
		"silent":       {time.Second, func(net.Conn) {}},
	} {
		t.Run(name, func(t *testing.T) {
			l := listen(t)
			fixes := start(t, l.Addr().String(), c.silence)
			c.fail(serve(t, l, berlin))
			serve(t, l, berlin)
			if a, b, c := next(t, fixes), next(t, fixes), next(t, fixes); a == nil || b != nil || c == nil {
				t.Errorf("got %v, %v and %v, want a fix, none and a fix", a, b, c)
			}
		})
	}
}
