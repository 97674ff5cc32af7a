import fitserve.v1.DataOuterClass.Data;
import fitserve.v1.DataOuterClass.Series;
import fitserve.v1.Prediction.PredictRequest;
import fitserve.v1.PredictionServiceGrpc;
import fitserve.v1.ProblemOuterClass.Problem;
import fitserve.v1.Training.TrainRequest;
import fitserve.v1.TrainingServiceGrpc;
import io.grpc.Grpc;
import io.grpc.InsecureChannelCredentials;
import java.util.List;

/** Trains and predicts with stubs made from the proto alone: mvn -q compile exec:java -Dexec.args=HOST:PORT */
public final class Forecast {
  public static void main(String[] args) {
    var address = args.length > 0 ? args[0] : "127.0.0.1:8001";
    var channel = Grpc.newChannelBuilder(address, InsecureChannelCredentials.create()).build();
    try {
      var series = Series.newBuilder().setStart("2021-01-01");
      for (int year = 0; year < 4; year++) {
        series.addAllValues(List.of(10.0, 20.0, 30.0, 40.0));
      }
      var training =
          TrainRequest.newBuilder()
              .setName("quarters")
              .setEstimator("seasonal-naive")
              .setData(Data.newBuilder().addSeries(series))
              .setProblem(Problem.newBuilder().setHorizon(4).setFrequency("QS"))
              .build();
      TrainingServiceGrpc.newBlockingStub(channel)
          .train(training)
          .forEachRemaining(event -> System.err.println(event.getSequence() + " " + event.getEventCase()));

      var request = PredictRequest.newBuilder().setModel("quarters").addSeries(series).build();
      var forecast = PredictionServiceGrpc.newBlockingStub(channel).predict(request).getForecasts(0);
      System.out.println(forecast.getTimes(0) + " " + forecast.getMeanList());
    } finally {
      channel.shutdownNow();
    }
  }
}
