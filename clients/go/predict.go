package fitserve

import (
	"context"
	"errors"
	"io"
	"iter"
	"maps"
	"slices"
	"strconv"
	"sync"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	pb "fitserve/fitservev1"
)

// unanswered numbers the requests on the wire, since the caller's ids may be missing or repeated.
type unanswered struct {
	mutex    sync.Mutex
	count    int
	requests map[int]sent
}

type sent struct {
	request  *pb.PredictRequest
	callerID string
}

func (u *unanswered) add(request *pb.PredictRequest) *pb.PredictRequest {
	u.mutex.Lock()
	defer u.mutex.Unlock()
	numbered := proto.CloneOf(request)
	numbered.Id = strconv.Itoa(u.count)
	u.requests[u.count] = sent{numbered, request.Id}
	u.count++
	return numbered
}

func (u *unanswered) all() (requests []*pb.PredictRequest) {
	u.mutex.Lock()
	defer u.mutex.Unlock()
	for _, number := range slices.Sorted(maps.Keys(u.requests)) {
		requests = append(requests, u.requests[number].request)
	}
	return requests
}

func (u *unanswered) settle(reply *pb.PredictResponse) {
	u.mutex.Lock()
	defer u.mutex.Unlock()
	if number, err := strconv.Atoi(reply.Id); err == nil {
		reply.Id = u.requests[number].callerID
		delete(u.requests, number)
	}
}

// send stops at a failed write, whose cause the receiving side learns.
func (u *unanswered) send(stream pb.PredictionService_PredictStreamClient, requests <-chan *pb.PredictRequest) {
	for _, request := range u.all() {
		if stream.Send(request) != nil {
			return
		}
	}
	for {
		select {
		case <-stream.Context().Done():
			return
		case request, open := <-requests:
			if !open {
				_ = stream.CloseSend()
				return
			}
			if stream.Send(u.add(request)) != nil {
				return
			}
		}
	}
}

// PredictStream sends requests until the channel is closed, and yields replies as they are ready, each with its
// request's id. After a dropped connection, the requests with no reply yet are sent again. A request that fails alone
// has ReplyError; a yielded error ends the stream.
func (c *Client) PredictStream(
	ctx context.Context, requests <-chan *pb.PredictRequest,
) iter.Seq2[*pb.PredictResponse, error] {
	return func(yield func(*pb.PredictResponse, error) bool) {
		pending := &unanswered{requests: map[int]sent{}}
		err := c.retrying(ctx, func(pace *retrier) error {
			var sender sync.WaitGroup
			defer sender.Wait()
			ctx, cancel := context.WithCancel(ctx)
			defer cancel()
			stream, err := c.Prediction.PredictStream(ctx)
			if err != nil {
				return err
			}
			sender.Go(func() { pending.send(stream, requests) })
			for {
				reply, err := stream.Recv()
				if errors.Is(err, io.EOF) {
					return nil
				} else if err != nil {
					return err
				}
				pace.progressed()
				pending.settle(reply)
				if !yield(reply, nil) {
					return nil
				}
			}
		})
		if err != nil {
			yield(nil, err)
		}
	}
}

// ReplyError is the failure of one request on a prediction stream, or nil.
func ReplyError(reply *pb.PredictResponse) error {
	return status.Error(codes.Code(reply.GetError().GetCode()), reply.GetError().GetMessage())
}
