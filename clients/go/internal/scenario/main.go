// Command scenario is what every client runs: scenario ADDRESS TOKEN CA_FILE DATA_FILE NAME.
package main

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"log"
	"math"
	"os"
	"strconv"

	"google.golang.org/genproto/googleapis/rpc/code"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/structpb"

	"fitserve"
	pb "fitserve/fitservev1"
)

func must[Value any](value Value, err error) Value {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func history(model string, id int, level float64) *pb.PredictRequest {
	series := &pb.Series{Id: "new", Start: "2024-01-01"}
	for day := range 14 {
		series.Values = append(series.Values, level+float64(day%7))
	}
	return &pb.PredictRequest{Id: strconv.Itoa(id), Model: model, Series: []*pb.Series{series}}
}

func main() {
	ctx := context.Background()
	address, token, ca, path, name := os.Args[1], os.Args[2], os.Args[3], os.Args[4], os.Args[5]
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(must(os.ReadFile(ca)))
	client := must(fitserve.Dial(address, fitserve.Options{Token: token, TLS: &tls.Config{RootCAs: roots}}))
	data := &pb.Data{Dataset: must(client.UploadFile(ctx, path, "", nil)).Id}

	result := map[string]any{"eachEventOnce": true}
	var seen uint64
	for event, err := range client.Train(ctx, &pb.TrainRequest{
		Name: name, Data: data, Problem: &pb.Problem{Horizon: proto.Int32(3)}, Estimator: "feed-forward", Seed: 1,
		Hyperparameters: must(structpb.NewStruct(map[string]any{"steps": 50})),
	}) {
		if seen++; must(event, err).Sequence != seen {
			result["eachEventOnce"] = false
		}
		if model := event.GetResult().GetModel(); model != nil {
			result["version"] = model.Version
		}
	}
	result["mean"] = must(client.Prediction.Predict(ctx, history(name, 0, 20))).Forecasts[0].Mean

	levels := []float64{10, math.Inf(1), 30}
	requests := make(chan *pb.PredictRequest, len(levels))
	for id, level := range levels {
		requests <- history(name, id, level)
	}
	close(requests)
	streamed := make([]any, len(levels))
	for reply, err := range client.PredictStream(ctx, requests) {
		id := must(strconv.Atoi(must(reply, err).Id))
		if err := fitserve.ReplyError(reply); err != nil {
			streamed[id] = code.Code(status.Code(err)).String()
		} else {
			streamed[id] = reply.Forecasts[0].Mean[0]
		}
	}
	result["streamed"] = streamed

	evaluation := must(client.Evaluate(ctx, &pb.EvaluateRequest{Models: []string{name}, Data: data}).Result())
	result["mase"] = evaluation.Evaluation.Scores[0].Metrics["MASE"]
	must(os.Stdout.Write(must(json.Marshal(result))))
}
