// Package fitserve adds small helpers to the generated stubs in fitservev1: connecting, chunked uploads, and
// streams that carry on after a dropped connection.
package fitserve

import (
	"context"
	"crypto/tls"
	"math"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"

	pb "fitserve/fitservev1"
)

const defaultRetryFor = 30 * time.Second

// Options says how to connect. The zero value is a plain connection with no token.
type Options struct {
	// Token is a bearer token.
	Token string
	// TLS turns on TLS. Give it Certificates for mutual TLS.
	TLS *tls.Config
	// RetryFor is how long to keep trying while the server cannot be reached; 30 seconds by default.
	RetryFor time.Duration
}

// Client holds a stub for each service. Their unary calls are retried while the server cannot be reached.
type Client struct {
	Training   pb.TrainingServiceClient
	Prediction pb.PredictionServiceClient
	Datasets   pb.DatasetServiceClient
	Jobs       pb.JobServiceClient
	Models     pb.ModelServiceClient
	Studies    pb.StudyServiceClient

	conn     *grpc.ClientConn
	retryFor time.Duration
}

type bearer string

func (token bearer) GetRequestMetadata(context.Context, ...string) (map[string]string, error) {
	return map[string]string{"authorization": "Bearer " + string(token)}, nil
}

// RequireTransportSecurity is false because TLS often ends at a sidecar.
func (bearer) RequireTransportSecurity() bool { return false }

// Dial connects to one server, or to all the replicas behind one name.
func Dial(address string, options Options) (*Client, error) {
	client := &Client{retryFor: options.RetryFor}
	if client.retryFor == 0 {
		client.retryFor = defaultRetryFor
	}
	transport := insecure.NewCredentials()
	if options.TLS != nil {
		transport = credentials.NewTLS(options.TLS)
	}
	reconnect := backoff.Config{BaseDelay: 100 * time.Millisecond, Multiplier: 1.6, Jitter: 0.2, MaxDelay: 2 * time.Second}
	settings := []grpc.DialOption{
		grpc.WithTransportCredentials(transport),
		grpc.WithDefaultServiceConfig(`{"loadBalancingConfig": [{"round_robin": {}}]}`),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(math.MaxInt32)),
		grpc.WithConnectParams(grpc.ConnectParams{Backoff: reconnect, MinConnectTimeout: 20 * time.Second}),
		grpc.WithUnaryInterceptor(client.retryUnary),
	}
	if options.Token != "" {
		settings = append(settings, grpc.WithPerRPCCredentials(bearer(options.Token)))
	}
	conn, err := grpc.NewClient(address, settings...)
	if err != nil {
		return nil, err
	}
	client.conn = conn
	client.Training = pb.NewTrainingServiceClient(conn)
	client.Prediction = pb.NewPredictionServiceClient(conn)
	client.Datasets = pb.NewDatasetServiceClient(conn)
	client.Jobs = pb.NewJobServiceClient(conn)
	client.Models = pb.NewModelServiceClient(conn)
	client.Studies = pb.NewStudyServiceClient(conn)
	return client, nil
}

// Close ends every call. Jobs go on without it.
func (c *Client) Close() error { return c.conn.Close() }
