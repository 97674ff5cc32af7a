import type { PredictRequest } from '../../../clients/typescript/index.js';

const json = JSON.stringify;
const shellQuoted = (text: string): string => `'${text.replaceAll("'", `'\\''`)}'`;

function pythonColumns({ series, table }: PredictRequest): string {
  const [one] = series ?? [];
  if (one) {
    const covariates = (one.covariates ?? []).map(({ name, strings }) => [name, [strings]]);
    const statics = Object.entries(one.statics ?? {}).map(([name, value]) => [name, [value]]);
    return json({ start: [one.start], target: [one.values], ...Object.fromEntries([...covariates, ...statics]) });
  }
  const columns = (table?.columns ?? []).map(({ name, numbers, strings, files, lists }) => {
    return `${json(name)}: ${files ? '[open("image.png", "rb").read()]' : json(numbers ?? strings ?? [lists?.items?.numbers])}`;
  });
  return `{${columns.join(', ')}}`;
}

function python(request: PredictRequest, address: string): string {
  const arrays = request.tensors?.map(
    ({ name, numbers, strings, shape }) => `${json(name)}: np.reshape(${json(numbers ?? strings)}, ${json(shape)})`,
  );
  const asked = arrays
    ? `predict_tensors(${json(request.model)}, {${arrays.join(', ')}})`
    : `predict(${json(request.model)}, ${pythonColumns(request)})`;
  return `import fitserve${arrays ? ', numpy as np' : ''}\n\nprint(fitserve.Client(${json(address)}).${asked})`;
}

/** A Predict request as code, by language. */
export const SNIPPETS: Record<string, (request: PredictRequest, address: string) => string> = {
  grpcurl: (request, address) =>
    `grpcurl -plaintext -d ${shellQuoted(json(request))} \\\n  ${address} fitserve.v1.PredictionService/Predict`,
  Python: python,
  TypeScript: (request, address) =>
    `import { FitserveClient } from 'fitserve';\n\nconst client = new FitserveClient(${json(address)});\nconsole.log(await client.predict(${json(request)}));\nclient.close();`,
  Go: (request, address) =>
    `client, err := fitserve.Dial(${json(address)}, fitserve.Options{})\nrequest := &pb.PredictRequest{}\nerr = protojson.Unmarshal([]byte(${json(json(request))}), request)\nreply, err := client.Prediction.Predict(ctx, request)`,
};
