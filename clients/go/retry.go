package fitserve

import (
	"context"
	"math/rand/v2"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

const (
	firstPause   = 25 * time.Millisecond
	longestPause = time.Second
)

// retrier paces the attempts at one call.
type retrier struct {
	limit        time.Duration
	pause        time.Duration
	failingSince time.Time
}

func (r *retrier) progressed() { *r = retrier{limit: r.limit} }

// after waits for the next attempt, or returns err if there should be none.
func (r *retrier) after(ctx context.Context, err error) error {
	if r.failingSince.IsZero() {
		r.failingSince, r.pause = time.Now(), firstPause
	}
	dropped := status.Code(err) == codes.Unavailable || strings.Contains(err.Error(), "RST_STREAM")
	if !dropped || time.Since(r.failingSince) >= r.limit {
		return err
	}
	select {
	case <-ctx.Done():
		return err
	case <-time.After(r.pause/2 + rand.N(r.pause)):
		r.pause = min(2*r.pause, longestPause)
		return nil
	}
}

func (c *Client) retrying(ctx context.Context, attempt func(*retrier) error) error {
	pace := retrier{limit: c.retryFor}
	for {
		err := attempt(&pace)
		if err == nil {
			return nil
		}
		if err := pace.after(ctx, err); err != nil {
			return err
		}
	}
}

func (c *Client) retryUnary(
	ctx context.Context, method string, request, reply any,
	conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption,
) error {
	return c.retrying(ctx, func(*retrier) error { return invoke(ctx, method, request, reply, conn, options...) })
}
