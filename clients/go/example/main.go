// Command example trains a forecaster on a file, then streams predictions from it.
//
//	go run ./example -server 127.0.0.1:8001 -horizon 12 sales.csv
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"math"

	"google.golang.org/protobuf/proto"

	"fitserve"
	pb "fitserve/fitservev1"
)

func main() {
	address := flag.String("server", "127.0.0.1:8001", "the server's address")
	horizon := flag.Int("horizon", 12, "steps to forecast")
	seconds := flag.Float64("time-limit", 10, "seconds to train for")
	flag.Parse()
	if err := run(context.Background(), *address, flag.Arg(0), int32(*horizon), *seconds); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, address, path string, horizon int32, seconds float64) error {
	client, err := fitserve.Dial(address, fitserve.Options{})
	if err != nil {
		return err
	}
	defer client.Close()

	dataset, err := client.UploadFile(ctx, path, "", nil)
	if err != nil {
		return err
	}
	training := &pb.TrainRequest{
		Name:             "example",
		Data:             &pb.Data{Dataset: dataset.Id},
		Problem:          &pb.Problem{Horizon: proto.Int32(horizon)},
		TimeLimitSeconds: proto.Float64(seconds),
	}
	for event, err := range client.Train(ctx, training) {
		if err != nil {
			return err
		}
		if step := event.GetStep(); step != nil {
			log.Println(step.Source, step.Step, step.Metrics)
		}
	}

	requests := make(chan *pb.PredictRequest)
	go func() {
		defer close(requests)
		for level := 100.0; level <= 300; level += 100 {
			series := &pb.Series{Start: "2024-01-01", Values: wave(level)}
			requests <- &pb.PredictRequest{Id: fmt.Sprint("level ", level), Model: "example", Series: []*pb.Series{series}}
		}
	}()
	for reply, err := range client.PredictStream(ctx, requests) {
		if err == nil {
			err = fitserve.ReplyError(reply)
		}
		if err != nil {
			return err
		}
		fmt.Printf("%s: %.1f\n", reply.Id, reply.Forecasts[0].Mean)
	}
	return nil
}

func wave(level float64) []float64 {
	values := make([]float64, 48)
	for step := range values {
		values[step] = level * (1 + 0.2*math.Sin(2*math.Pi*float64(step)/12))
	}
	return values
}
