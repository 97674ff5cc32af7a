// A metric for each task. Try: fitserve train churn customers.csv --target churned --metric miss_cost --plugin THIS_FILE

const MISS = 10;
const SHORTAGE = 9;

export default ({ defineMetric, averageTerms, quantileOf }) => ({
  metrics: [
    // A missed positive costs ten false alarms. It needs no probabilities, so the decision threshold is fitted to it.
    defineMetric({
      task: 'tabular',
      name: 'miss_cost',
      kinds: ['binary'],
      direction: 'minimize',
      optimum: 0,
      needsProbabilities: false,
      score({ goal, labels, predicted, weights }) {
        let [cost, total] = [0, 0];
        labels.forEach((label, row) => {
          const weight = weights?.[row] ?? 1;
          if (predicted[row] !== label) cost += weight * (label === goal.positive ? MISS : 1);
          total += weight;
        });
        return cost / total;
      },
    }),

    // The cost of stocking the 0.9 quantile, when a unit short costs nine times a unit left over.
    defineMetric({
      task: 'forecasting',
      name: 'stock_cost',
      direction: 'minimize',
      levels: [0.9],
      score: (forecasts, scoring) =>
        averageTerms(forecasts, scoring, (forecast, terms) => {
          quantileOf(forecast, 0.9).forEach((stock, step) => {
            const spare = stock - forecast.outcome.actual[step];
            terms[step] = spare >= 0 ? spare : -SHORTAGE * spare;
          });
        }),
    }),
  ],
});
