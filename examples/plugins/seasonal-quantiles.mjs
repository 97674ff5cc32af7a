// A forecaster. Try: fitserve train sales sales.csv --horizon 12 --model seasonal-quantiles --plugin THIS_FILE

function quantile(sorted, level) {
  const position = level * (sorted.length - 1);
  const below = Math.floor(position);
  return sorted[below] + (position - below) * (sorted[Math.ceil(position)] - sorted[below]);
}

function forecastOne(values, { horizon, levels }, seasonLength, seasons) {
  const quantiles = new Float64Array(levels.length * horizon);
  for (let step = 0; step < horizon; step++) {
    const alike = [];
    const latest = values.length - seasonLength + (step % seasonLength);
    for (let at = latest; at >= 0 && alike.length < seasons; at -= seasonLength) {
      if (!Number.isNaN(values[at])) alike.push(values[at]);
    }
    // With no answer, the server's fall-back forecasts the series.
    if (alike.length === 0) return undefined;
    alike.sort((a, b) => a - b);
    for (const [i, level] of levels.entries()) quantiles[i * horizon + step] = quantile(alike, level);
  }
  return { quantiles };
}

export default ({ defineForecaster }) => ({
  estimators: [
    defineForecaster({
      name: 'seasonal-quantiles',
      description: 'The quantiles of the values at the same point of the latest seasons.',
      hyperparameters: {
        seasons: {
          type: 'int',
          min: 1,
          max: 1000,
          default: 6,
          search: { type: 'int', low: 2, high: 30, log: true },
          description: 'How many seasons to look back.',
        },
      },
      learning: 'per-series',
      fit: () => ({ state: null }),
      load: (_state, { goal, hyperparameters }) => ({
        forecast: (series, request) =>
          series.map(({ values }) => forecastOne(values, request, goal.seasonLength, hyperparameters.seasons)),
      }),
    }),
  ],
});
