// There is no cluster here, so each pod that the chart renders is started as a process with its own arguments.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test, vi } from 'vitest';
import { parse } from 'yaml';
import { startClusterServices } from '../../../bench/support/cluster-services.js';
import { FitserveClient } from '../../../clients/typescript/index.js';
import { generateSeries } from '../../../models/data/series/generate.js';
import { startCommand } from '../../support/command-line.js';
import { pythonTool, runProgram } from '../../support/programs.js';
import { temporaryFolder } from '../../support/server.js';

const CHART = 'deploy/helm/fitserve';
const TOKEN = 'a-token-from-the-secret';
const MONITORING = { serviceMonitor: { enabled: true }, alerts: { enabled: true }, dashboard: { enabled: true } };
const cleanUps = [];

afterAll(async () => {
  for (const cleanUp of cleanUps.reverse()) await cleanUp();
});

/** Fails on a lint error, or on an object that breaks Kubernetes' schemas. */
async function render(values) {
  const script = 'test/integration/deploy/render_chart.py';
  const file = join(newRoot(), 'values.json');
  writeFileSync(file, JSON.stringify(values));
  return JSON.parse(await runProgram(pythonTool('python'), [script, CHART, file]));
}

const containersOf = (objects) =>
  objects.filter(({ kind }) => kind === 'Deployment').map(({ spec }) => spec.template.spec.containers[0]);

function newRoot() {
  const { path, remove } = temporaryFolder();
  cleanUps.push(remove);
  mkdirSync(join(path, 'secrets/auth'), { recursive: true });
  writeFileSync(join(path, 'secrets/auth/tokens'), `admin:${TOKEN}\n`);
  return path;
}

/** Only the mount points, the addresses and the jobs' priority differ from the pod's. */
async function startPod(args, root, env = {}) {
  const local = args.map((arg) =>
    arg
      .replace('=/', `=${root}/`)
      .replace('0.0.0.0', '127.0.0.1')
      .replace(/port=\d+/, 'port=0'),
  );
  const { child, output, ended } = startCommand(local, root, { ...env, FITSERVE_JOB_NICENESS: '0' });
  cleanUps.push(() => child.kill('SIGKILL') && ended);
  await vi.waitFor(() => expect(output.stderr).toContain('"msg":"ready"'), { timeout: 100_000 });
  return JSON.parse(output.stderr.split('\n').find((line) => line.includes('"msg":"ready"')));
}

async function trainAndPredict(address) {
  const client = new FitserveClient(address, { token: TOKEN });
  cleanUps.push(() => client.close());
  const series = generateSeries({ count: 2 }).map((one) => ({ ...one, values: [...one.values] }));
  const request = { name: 'sales', data: { series }, problem: { horizon: 3, frequency: 'h' } };
  await client.train({ ...request, estimator: 'feed-forward', hyperparameters: { steps: 20 } }).result();
  expect((await client.predict({ model: 'sales', series })).forecasts).toHaveLength(2);
}

test('the default is one pod with a volume, which serves every metric that the alerts and the dashboard name', async () => {
  const objects = await render({ auth: { secretName: 'tokens' }, monitoring: MONITORING });
  expect(objects.map(({ kind }) => kind)).toContain('PersistentVolumeClaim');
  const [container, ...others] = containersOf(objects);
  expect(others).toEqual([]);
  const { address, httpAddress } = await startPod(container.args, newRoot());
  await trainAndPredict(address);

  const { groups } = objects.find(({ kind }) => kind === 'PrometheusRule').spec;
  const { panels } = JSON.parse(objects.find(({ kind }) => kind === 'ConfigMap').data['fitserve.json']);
  const queries = [...groups[0].rules, ...panels.flatMap(({ targets }) => targets)].map(({ expr }) => expr);
  const named = new Set(queries.join(' ').match(/\b(?:fitserve|nodejs)_\w+/g));
  const served = await (await fetch(`http://${httpAddress}/metrics`)).text();
  expect(named.size).toBeGreaterThan(12);
  expect([...named].filter((name) => !served.includes(`# TYPE ${name.replace(/_bucket$/, '')} `))).toEqual([]);
});

test('the cluster form trains on its worker and serves from its API replica', async () => {
  const cluster = { enabled: true, secretName: 'urls', artifactsClaim: 'shared' };
  const objects = await render({ cluster, auth: { secretName: 'tokens' }, settings: { 'max-upload-bytes': 8e9 } });
  const services = await startClusterServices(['postgres', 'redis']);
  cleanUps.push(services.close);
  const root = newRoot();
  const [api] = await Promise.all(containersOf(objects).map(({ args }) => startPod(args, root, services.env)));
  expect(api.role).toBe('api');
  await trainAndPredict(api.address);
});

test('a GPU pool, autoscaling and TLS render as they should', async () => {
  const autoscaling = { enabled: true, maxReplicas: 4, queueDepth: 2 };
  const objects = await render({
    cluster: { enabled: true, secretName: 'urls', artifactsUrl: 's3://bucket/models' },
    tls: { secretName: 'certificate', mutual: true },
    api: { autoscaling: { enabled: true } },
    workers: { gpu: { gpus: 1, imageTag: 'cuda', autoscaling } },
    monitoring: MONITORING,
  });
  const count = (wanted) => objects.filter(({ kind }) => kind === wanted).length;
  expect(['Deployment', 'PodDisruptionBudget', 'HorizontalPodAutoscaler'].map(count)).toEqual([3, 3, 2]);
  expect(containersOf(objects).at(-1)).toMatchObject({
    image: 'fitserve:cuda',
    args: expect.arrayContaining(['--device=cuda', '--role=worker', '--tls-client-ca=/secrets/tls/ca.crt']),
    resources: { limits: { 'nvidia.com/gpu': 1 } },
    readinessProbe: { httpGet: { path: '/readyz', scheme: 'HTTPS' } },
  });
});

test("promtool accepts the alert rules and the dashboard's queries", async () => {
  const { panels } = JSON.parse(readFileSync(`${CHART}/files/dashboard.json`, 'utf8'));
  const queries = panels.flatMap(({ targets }) => targets).map(({ expr }) => expr.replaceAll('$__rate_interval', '1m'));
  const rules = queries.map((expr, index) => ({ record: `panel${index}`, expr }));
  const file = join(newRoot(), 'panels.json');
  writeFileSync(file, JSON.stringify({ groups: [{ name: 'panels', rules }] }));
  const printed = await runProgram('promtool', ['check', 'rules', `${CHART}/files/alerts.yaml`, file]);
  expect(printed.match(/SUCCESS/g)).toHaveLength(2);
});

test('hadolint accepts the Dockerfile, and the Compose file builds one of its targets', async () => {
  expect(await runProgram(pythonTool('hadolint'), ['Dockerfile'])).toBe('');
  const { api, worker } = parse(readFileSync('deploy/compose.yaml', 'utf8'), { merge: true }).services;
  expect(worker.build).toEqual(api.build);
  expect(readFileSync('Dockerfile', 'utf8')).toMatch(new RegExp(`^FROM .* AS ${api.build.target}$`, 'm'));
});
