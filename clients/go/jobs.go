package fitserve

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"io"
	"iter"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"

	pb "fitserve/fitservev1"
)

// Events yields each of a job's events exactly once, resuming after a dropped connection. If the job fails or is
// cancelled, the last pair holds the error. Leaving the loop early does not stop the job.
type Events iter.Seq2[*pb.JobEvent, error]

// Result waits for the end of the job.
func (events Events) Result() (*pb.JobResult, error) {
	var result *pb.JobResult
	for event, err := range events {
		if err != nil {
			return nil, err
		}
		result = cmp.Or(event.GetResult(), result)
	}
	return result, nil
}

type eventStream = grpc.ServerStreamingClient[pb.JobEvent]

// Train fits a model, stores it and serves it.
func (c *Client) Train(ctx context.Context, request *pb.TrainRequest) Events {
	request = proto.CloneOf(request)
	request.RequestId = cmp.Or(request.RequestId, rand.Text())
	return follow(ctx, c, c.Training.Train, request)
}

// Tune searches for hyperparameters, then refits, stores and serves the best.
func (c *Client) Tune(ctx context.Context, request *pb.TuneRequest) Events {
	request = proto.CloneOf(request)
	request.RequestId = cmp.Or(request.RequestId, rand.Text())
	return follow(ctx, c, c.Training.Tune, request)
}

// Evaluate scores stored models, or predictions made elsewhere.
func (c *Client) Evaluate(ctx context.Context, request *pb.EvaluateRequest) Events {
	request = proto.CloneOf(request)
	request.RequestId = cmp.Or(request.RequestId, rand.Text())
	return follow(ctx, c, c.Training.Evaluate, request)
}

// Analyze reports on data sets.
func (c *Client) Analyze(ctx context.Context, request *pb.AnalyzeRequest) Events {
	request = proto.CloneOf(request)
	request.RequestId = cmp.Or(request.RequestId, rand.Text())
	return follow(ctx, c, c.Training.Analyze, request)
}

// Watch follows a job from the event after the given one; 0 is the start.
func (c *Client) Watch(ctx context.Context, jobID string, after uint64) Events {
	return follow(ctx, c, c.Jobs.WatchJob, &pb.WatchJobRequest{JobId: jobID, AfterSequence: after})
}

func follow[Request any](
	ctx context.Context, c *Client,
	start func(context.Context, Request, ...grpc.CallOption) (eventStream, error), request Request,
) Events {
	return func(yield func(*pb.JobEvent, error) bool) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		var last *pb.JobEvent
		var outcome error
		err := c.retrying(ctx, func(pace *retrier) error {
			var stream eventStream
			var err error
			if last == nil {
				stream, err = start(ctx, request)
			} else {
				stream, err = c.Jobs.WatchJob(ctx, &pb.WatchJobRequest{JobId: last.JobId, AfterSequence: last.Sequence})
			}
			for err == nil {
				var event *pb.JobEvent
				if event, err = stream.Recv(); err == nil {
					pace.progressed()
					last = event
					if !yield(event, nil) {
						return nil
					}
				}
			}
			switch state := last.GetState(); {
			case errors.Is(err, io.EOF) || state == pb.JobState_JOB_STATE_SUCCEEDED:
				return nil
			case state == pb.JobState_JOB_STATE_FAILED || state == pb.JobState_JOB_STATE_CANCELLED:
				outcome = err
				return nil
			}
			return err
		})
		if err = cmp.Or(outcome, err); err != nil {
			yield(nil, err)
		}
	}
}
