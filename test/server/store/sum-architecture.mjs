// An architecture whose answer is the sum of its weights, its entry in the catalogue, and an estimator on top of it.
// Every process of a test loads it first.
import { register } from '../../../dist/models/core/registry.js';
import { numberColumn, tableOf } from '../../../dist/models/data/columns.js';
import { registerArchitectures } from '../../../dist/models/pretrained/architecture.js';
import { readShared, shareWeights } from '../../../dist/models/pretrained/backbone.js';
import { addToCatalogue, availablePretrained } from '../../../dist/models/pretrained/catalogue.js';
import { Checkpoint } from '../../../dist/models/pretrained/checkpoint.js';

const signature = { problem: {}, inputs: [], outputs: [{ name: 'sum', type: 'number' }] };
const echo = { name: 'echo', run: async (input) => input };

registerArchitectures({
  name: 'sum',
  recognises: (config) => config.model_type === 'sum',
  async convert(files) {
    const checkpoint = await Checkpoint.read(files);
    const weights = shareWeights(checkpoint.take('terms', checkpoint.shapeOf('terms')));
    return { task: 'tabular', estimator: 'sum', format: 1, hyperparameters: {}, signature, state: [weights] };
  },
});
addToCatalogue(JSON.parse(process.env.TEST_ENTRY));
register({
  routines: [echo],
  estimators: [
    {
      name: 'sum',
      task: 'tabular',
      description: 'Adds up pretrained weights.',
      inputs: ['numbers'],
      format: 1,
      joinsAuto: false,
      hyperparameters: { backbone: { type: 'model', description: 'A stored model.' } },
      pretrained: (_, { backbone }) => (backbone ? [] : ['tiny']),
      async fit(_, { backbone }, context) {
        const details = { deadline: Math.min(context.deadline, Number.MAX_SAFE_INTEGER) };
        const found = backbone
          ? await context.storedModel(backbone)
          : (await availablePretrained(['tiny'], context)).get('tiny');
        const members = found ? [...found.state, ...found.state] : [];
        return { signature, state: await context.subtasks.run(echo, members, { key: 'echo' }), summary: { details } };
      },
      load: async ({ state }) => ({
        async predict() {
          const sum = state.flatMap((weights) => [...readShared(weights).data]).reduce((a, b) => a + b, 0);
          return { kind: 'table', table: tableOf([numberColumn('sum', [sum])]) };
        },
      }),
    },
  ],
});
