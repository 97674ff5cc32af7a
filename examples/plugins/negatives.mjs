// An analysis. Try: fitserve analyze orders.csv --only negatives --plugin THIS_FILE

export default ({ defineAnalysis }) => ({
  analyses: [
    defineAnalysis({
      name: 'negatives',
      description: 'Finds rare negative numbers, which are often codes for a missing value.',
      options: {
        max_share: { type: 'float', min: 0, max: 1, default: 0.05, description: 'Commoner ones are taken as real.' },
      },
      run({ train }, options) {
        const rows = train.columns
          .filter(({ type }) => type === 'number')
          .map(({ name, values }) => ({ column: name, negatives: values.filter((value) => value < 0).length }))
          .filter(({ negatives }) => negatives > 0 && negatives <= options.max_share * train.rowCount);
        return {
          findings: rows.map(({ column, negatives }) => ({
            severity: 'warning',
            columns: [column],
            message: `"${column}" is negative in only ${negatives} of ${train.rowCount} rows.`,
          })),
          tables: [{ title: 'Rare negative values', fields: ['column', 'negatives'], rows }],
          charts: [
            {
              kind: 'bars',
              title: 'Negative values',
              labels: rows.map(({ column }) => column),
              series: [{ name: 'train', values: rows.map(({ negatives }) => negatives) }],
            },
          ],
        };
      },
    }),
  ],
});
