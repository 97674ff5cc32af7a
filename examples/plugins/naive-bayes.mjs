// A tabular model. Try: fitserve train churn customers.csv --target churned --model naive-bayes --plugin THIS_FILE

/** The weighted mean and variance of the values that are present in the chosen rows. */
function moments(values, weightOf) {
  let [total, sum, squares] = [0, 0, 0];
  values.forEach((value, row) => {
    if (!Number.isFinite(value)) return;
    total += weightOf(row);
    sum += weightOf(row) * value;
    squares += weightOf(row) * value ** 2;
  });
  const mean = total > 0 ? sum / total : 0;
  return { mean, variance: total > 0 ? Math.max(0, squares / total - mean ** 2) : 0 };
}

function fitFeature(values, categories, weightOf, smoothing) {
  if (categories === 0) {
    const { mean, variance } = moments(values, weightOf);
    return { mean, variance: variance + smoothing * (moments(values, () => 1).variance || 1) };
  }
  const counts = new Float64Array(categories).fill(1);
  values.forEach((code, row) => {
    if (code >= 0) counts[code] += weightOf(row);
  });
  const total = counts.reduce((sum, count) => sum + count);
  return { logShares: counts.map((count) => Math.log(count / total)) };
}

function logLikelihood({ mean, variance, logShares }, value) {
  if (!Number.isFinite(value)) return 0;
  return logShares ? (logShares[value] ?? 0) : -0.5 * (Math.log(variance) + (value - mean) ** 2 / variance);
}

export default ({ defineTabularModel, invalidInput }) => ({
  estimators: [
    defineTabularModel({
      name: 'naive-bayes',
      description: 'Treats the features as independent within each class.',
      hyperparameters: {
        smoothing: {
          type: 'float',
          min: 1e-9,
          max: 100,
          default: 0.01,
          search: { type: 'float', low: 1e-4, high: 10, log: true },
          description: "The share of a feature's whole variance that is added to each class's.",
        },
      },

      // What `fit` returns is stored, so it holds only JSON values and typed arrays.
      fit({ goal, train: { features, labels, weights } }, { smoothing }) {
        if (goal.classes.length === 0) throw invalidInput('problem.task', 'naive-bayes only predicts classes');
        return goal.classes.map((_, k) => {
          const weightOf = (row) => (labels[row] === k ? (weights?.[row] ?? 1) : 0);
          return {
            logPrior: Math.log(labels.reduce((sum, _label, row) => sum + weightOf(row), 0.5)),
            features: features.columns.map((values, j) => {
              return fitFeature(values, features.categoryCounts[j], weightOf, smoothing);
            }),
          };
        });
      },

      load: (classes) => ({
        predict({ rowCount, columns }) {
          const probabilities = new Float64Array(rowCount * classes.length);
          for (let row = 0; row < rowCount; row++) {
            const scores = classes.map(({ logPrior, features }) => {
              return features.reduce((sum, feature, j) => sum + logLikelihood(feature, columns[j][row]), logPrior);
            });
            const highest = Math.max(...scores);
            const odds = scores.map((score) => Math.exp(score - highest));
            const total = odds.reduce((sum, value) => sum + value);
            for (const [k, value] of odds.entries()) probabilities[row * classes.length + k] = value / total;
          }
          return probabilities;
        },
      }),
    }),
  ],
});
