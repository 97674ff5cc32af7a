// A callback for networks. A request names it as {"name": "good-enough", "options": {"loss": 0.3}}.

export default ({ defineCallback }) => ({
  callbacks: [
    defineCallback({
      name: 'good-enough',
      description: 'Ends training once the training loss is low enough.',
      options: {
        loss: { type: 'float', min: -1e9, max: 1e9, default: 0.1, description: 'The loss to stop at.' },
      },
      create: ({ loss }) => ({
        afterEvaluation(training, metrics) {
          if (metrics.loss > loss) return;
          training.details.good_enough_at_step = training.step;
          training.stop('good-enough');
        },
      }),
    }),
  ],
});
