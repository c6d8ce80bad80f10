package control

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/url"
	"syscall"

	"github.com/meshd/meshd/internal/api"
)

// call makes one request, with body as JSON unless it is nil.
func call[T any](ctx context.Context, c *Client, method, target string, body any) (T, error) {
	var reply T
	timeout := queryTimeout
	if method == http.MethodPost {
		timeout = meshTimeout
	}
	ctx, cancel := context.WithTimeout(ctx, timeout+ioTimeout)
	defer cancel()
	answer, err := c.open(ctx, method, target, body)
	if err != nil {
		return reply, err
	}
	defer answer.Close()
	if err := json.NewDecoder(io.LimitReader(answer, maxReplyBytes)).Decode(&reply); err != nil {
		return reply, c.explain(err)
	}
	return reply, nil
}

// open makes a request, and returns the body of the reply unless that is a failure.
func (c *Client) open(ctx context.Context, method, target string, body any) (io.ReadCloser, error) {
	req, err := newRequest(ctx, method, target, body)
	if err = errors.Join(checkPath(c.path), err); err != nil {
		return nil, err
	}
	resp, err := c.http.Do(req)
	if err != nil {
		return nil, c.explain(err)
	}
	if resp.StatusCode == http.StatusOK {
		return resp.Body, nil
	}
	defer resp.Body.Close()
	var f failure
	if json.NewDecoder(io.LimitReader(resp.Body, maxReplyBytes)).Decode(&f) != nil || f.Error == "" {
		return nil, fmt.Errorf("the program on %s does not know this request (HTTP %d); check that it is meshd, and of meshctl's version", c.path, resp.StatusCode)
	}
	return nil, f.err()
}

func newRequest(ctx context.Context, method, target string, body any) (*http.Request, error) {
	var buf bytes.Buffer
	if body != nil {
		if err := json.NewEncoder(&buf).Encode(body); err != nil {
			return nil, err
		}
	}
	// The host is only a label: the transport always dials the socket.
	return http.NewRequestWithContext(ctx, method, "http://meshd"+target, &buf)
}

// explain turns a failure of the transport into one sentence.
func (c *Client) explain(err error) error {
	if urlErr, ok := errors.AsType[*url.Error](err); ok {
		err = urlErr.Err
	}
	switch {
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ECONNREFUSED):
		return fmt.Errorf("meshd is not running: nothing listens on %s; start it, or name its socket with --socket or %s", c.path, api.SocketEnv)
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("permission denied on %s; run as root, or as a member of the socket's group or of the config's read_group", c.path)
	case errors.Is(err, context.Canceled):
		return err
	case errors.Is(err, context.DeadlineExceeded):
		return fmt.Errorf("meshd on %s did not answer in time: %w", c.path, err)
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, syscall.ECONNRESET), errors.Is(err, syscall.EPIPE):
		return fmt.Errorf("meshd on %s hung up without an answer; see its log", c.path)
	}
	return fmt.Errorf("cannot talk to meshd on %s: %w", c.path, err)
}
