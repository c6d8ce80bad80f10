package daemon

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

type routeTableFunc func([]netip.Prefix) error

func (f routeTableFunc) SetRoutes(p []netip.Prefix) error { return f(p) }
func (routeTableFunc) RestoreAddresses() error            { return nil }
func (routeTableFunc) SetAddresses([]netip.Prefix) error  { return nil }

func TestRouteWriterSkipsToTheNewestAndRetries(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newRouteWriter(new(concerns))
		w.set(make([]netip.Prefix, 1))
		w.set(make([]netip.Prefix, 2))
		var sizes []int
		table := routeTableFunc(func(p []netip.Prefix) error {
			if sizes = append(sizes, len(p)); len(sizes) < 3 {
				return errors.New("device is down")
			}
			return nil
		})
		var log bytes.Buffer
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		w.run(ctx, table, slog.New(slog.NewTextHandler(&log, nil)))
		if !slices.Equal(sizes, []int{2, 2, 2}) || strings.Count(log.String(), "\n") != 1 {
			t.Errorf("set %v routes and logged %q", sizes, log.String())
		}
	})
}
