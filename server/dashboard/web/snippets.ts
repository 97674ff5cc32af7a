// A Predict request as a whole program, in each language.
import type { PredictRequest } from '../../../clients/typescript/index.js';

export interface Endpoint {
  address: string;
  tls: boolean;
  /** The code then reads it from FITSERVE_TOKEN. */
  needsToken: boolean;
}

const json = JSON.stringify;
const shellQuoted = (text: string): string => `'${text.replaceAll("'", `'\\''`)}'`;
const joined = (separator: string, ...parts: (string | false)[]): string => parts.filter(Boolean).join(separator);

function grpcurl(request: PredictRequest, { address, tls, needsToken }: Endpoint): string {
  const flags = joined(' ', !tls && '-plaintext', needsToken && '-H "authorization: Bearer $FITSERVE_TOKEN"');
  const start = joined(' ', 'grpcurl', flags, `-d ${shellQuoted(json(request))}`);
  return `${start} \\\n  ${address} fitserve.v1.PredictionService/Predict`;
}

function pythonColumns({ series, table }: PredictRequest): string {
  const [one] = series ?? [];
  if (one) {
    const covariates = (one.covariates ?? []).map(({ name, strings }) => [name, [strings]]);
    const statics = Object.entries(one.statics ?? {}).map(([name, value]) => [name, [value]]);
    const start = one.start ? { start: [one.start] } : {};
    return json({ ...start, target: [one.values], ...Object.fromEntries([...covariates, ...statics]) });
  }
  const columns = (table?.columns ?? []).map(({ name, numbers, strings, files, lists }) => {
    const values = files ? '[open("image.png", "rb").read()]' : json(numbers ?? strings ?? [lists?.items?.numbers]);
    return `${json(name)}: ${values}`;
  });
  return `{${columns.join(', ')}}`;
}

function python(request: PredictRequest, { address, tls, needsToken }: Endpoint): string {
  const arrays = request.tensors?.map(
    ({ name, numbers, strings, shape }) => `${json(name)}: np.reshape(${json(numbers ?? strings)}, ${json(shape)})`,
  );
  const asked = arrays
    ? `predict_tensors(${json(request.model)}, {${arrays.join(', ')}})`
    : `predict(${json(request.model)}, ${pythonColumns(request)})`;
  const settings = joined(', ', json(address), tls && 'tls=True', needsToken && 'token=os.environ["FITSERVE_TOKEN"]');
  return `import ${joined(', ', needsToken && 'os', 'fitserve', arrays !== undefined && 'numpy as np')}

client = fitserve.Client(${settings})
print(client.${asked})`;
}

function typescript(request: PredictRequest, { address, tls, needsToken }: Endpoint): string {
  const options = joined(', ', tls && 'tls: true', needsToken && 'token: process.env.FITSERVE_TOKEN');
  return `import { FitserveClient } from 'fitserve';

const client = new FitserveClient(${joined(', ', json(address), options && `{ ${options} }`)});
const reply = await client.predict(${json(request)});
console.dir(reply, { depth: null });
client.close();`;
}

function go(request: PredictRequest, { address, tls, needsToken }: Endpoint): string {
  const options = joined(', ', tls && 'TLS: &tls.Config{}', needsToken && 'Token: os.Getenv("FITSERVE_TOKEN")');
  return `package main

import (
\t${joined('\n\t', '"context"', tls && '"crypto/tls"', '"fmt"', '"log"', needsToken && '"os"')}

\t"fitserve"
\tpb "fitserve/fitservev1"
\t"google.golang.org/protobuf/encoding/protojson"
)

func main() {
\trequest := &pb.PredictRequest{}
\tif err := protojson.Unmarshal([]byte(${json(json(request))}), request); err != nil {
\t\tlog.Fatal(err)
\t}
\tclient, err := fitserve.Dial(${json(address)}, fitserve.Options{${options}})
\tif err != nil {
\t\tlog.Fatal(err)
\t}
\tdefer client.Close()
\treply, err := client.Prediction.Predict(context.Background(), request)
\tif err != nil {
\t\tlog.Fatal(err)
\t}
\tfmt.Println(reply)
}`;
}

export const SNIPPETS: Record<string, (request: PredictRequest, endpoint: Endpoint) => string> = {
  grpcurl,
  Python: python,
  TypeScript: typescript,
  Go: go,
};
