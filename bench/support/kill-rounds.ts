import { setTimeout as sleep } from 'node:timers/promises';
import { FitserveClient, FitserveClientError } from '../../clients/typescript/index.js';
import { Random } from '../../models/support/random.js';
import { openStore } from '../../server/store/store.js';
import { childrenOf, counting, isRunning, predictedSteps, type Replica, startReplica, until } from './replica.js';

const FLAGS = ['--checkpoint-seconds', '0', '--inference-workers', '0', '--job-slots', '1', '--job-niceness', '0'];
const MOST_ACKNOWLEDGEMENTS_A_ROUND = 2;
const MOST_EXTRA_MS = 150;
const ROWS = 20_000;

/** What the server has said is stored, and what was found wrong afterwards. */
export interface Ledger {
  datasets: Map<string, number>;
  /** The steps that each accepted job was asked for. */
  jobs: Map<string, number>;
  /** The version that each job's result named. */
  versions: Map<string, number>;
  /** The last version acknowledged for the alias, then any that was asked for since. */
  alias: number[];
  aliasChanges: number;
  /** How many kills fell while each kind of call was under way. */
  interrupted: { upload: number; train: number; alias: number };
  faults: string[];
}

type Activity = keyof Ledger['interrupted'];

/** Each makes one call, and writes down what the server acknowledged. */
function activities(client: FitserveClient, ledger: Ledger, random: Random): Record<Activity, () => Promise<void>> {
  return {
    async upload() {
      const rows = 1 + random.int(ROWS);
      const bytes = Buffer.from(`x,y\n${`${random.bits()},1\n`.repeat(rows)}`);
      ledger.datasets.set((await client.uploadDataset({ bytes })).id, rows);
    },
    async train() {
      const steps = 1 + random.int(6);
      for await (const { jobId, result } of client.train(counting('m', { steps, ballast: 100_000 }))) {
        ledger.jobs.set(jobId, steps);
        if (result?.model) ledger.versions.set(jobId, result.model.version);
      }
    },
    async alias() {
      const versions = [...ledger.versions.values()].slice(-3);
      const version = versions[random.int(versions.length)];
      ledger.alias.push(version);
      await client.setAlias({ name: 'm', alias: 'prod', version });
      ledger.alias = [version];
      ledger.aliasChanges++;
    },
  };
}

/** The kill follows the server's progress, not the clock, so it falls inside the work on a machine of any speed. */
async function workUntilKilled(server: Replica, client: FitserveClient, ledger: Ledger, random: Random): Promise<void> {
  const calls = activities(client, ledger, random);
  const underWay = new Set<Activity>();
  let done = 0;
  let killed = false;
  const repeat = async (activity: Activity): Promise<void> => {
    try {
      for (; !killed; done++) {
        underWay.add(activity);
        await calls[activity]();
        underWay.delete(activity);
      }
    } catch (error) {
      if (!killed) ledger.faults.push(`${activity} failed: ${error}`);
    }
  };
  const loops = [repeat(random.int(2) ? 'train' : 'upload')];
  const due = random.int(MOST_ACKNOWLEDGEMENTS_A_ROUND + 1);
  await until('the calls have got far enough', () => done >= due || ledger.faults.length > 0);
  loops.push(repeat('alias'));
  await sleep(random.int(MOST_EXTRA_MS));
  const children = childrenOf(server.pid);
  killed = true;
  for (const activity of underWay) ledger.interrupted[activity]++;
  await server.stop('SIGKILL');
  await Promise.all(loops);
  await until('no orphan is left', () => !children.some(isRunning));
}

async function audit(client: FitserveClient, ledger: Ledger, checked: Set<string>): Promise<void> {
  const expect = (what: string, actual: unknown, ...allowed: unknown[]): void => {
    if (!allowed.includes(actual)) ledger.faults.push(`${what}: ${actual}, not ${allowed.join(' or ')}`);
  };
  const aliased = (await client.getModel('m@prod')).version;
  expect('the alias', aliased, ...ledger.alias);
  ledger.alias = [aliased];
  const datasets = new Map((await client.listDatasets()).map(({ id, rowCount }) => [id, rowCount]));
  for (const [id, rows] of ledger.datasets) expect(`rows of data set ${id}`, datasets.get(id), rows);

  const jobIds = new Set([...ledger.jobs.keys(), ...(await client.listJobs()).map(({ id }) => id)]);
  for (const id of [...jobIds].filter((jobId) => !checked.has(jobId))) {
    let sequence = 0;
    try {
      for await (const event of client.watchJob(id)) {
        expect(`event of job ${id}`, event.sequence, ++sequence);
        const model = event.result?.model;
        if (!model) continue;
        expect(`version of job ${id}`, model.version, ledger.versions.get(id) ?? model.version);
        const steps = ledger.jobs.get(id) ?? model.hyperparameters?.steps;
        expect(`prediction of m@${model.version}`, await predictedSteps(client, `m@${model.version}`), steps);
      }
    } catch (error) {
      if (!(error instanceof FitserveClientError)) throw error;
      ledger.faults.push(`job ${id}: ${error.message}`);
    }
    checked.add(id);
  }
  expect('the newest version', (await client.getModel('m')).version, jobIds.size);
}

/** Reads every artifact that a row names, which verifies its checksum. */
async function auditArtifacts(dataDir: string, { faults }: Ledger): Promise<void> {
  const store = await openStore({ dataDir });
  for (const table of ['datasets', 'model_versions'] as const) {
    for (const { blob } of await store.database.queries.selectFrom(table).select('blob').execute()) {
      await store.blobs.get(blob).catch((error) => faults.push(String(error)));
    }
  }
  await store.close();
}

/** Starts a server, checks all that it has acknowledged, loads it with writes and kills it, `rounds` times. */
export async function runKillRounds(dataDir: string, rounds: number): Promise<Ledger> {
  const ledger: Ledger = {
    ...{ datasets: new Map(), jobs: new Map(), versions: new Map(), alias: [], aliasChanges: 0 },
    interrupted: { upload: 0, train: 0, alias: 0 },
    faults: [],
  };
  const random = new Random(1);
  const checked = new Set<string>();
  for (let round = 0; round <= rounds && ledger.faults.length === 0; round++) {
    if (round % 10 === 0) console.error(`  ${round} rounds done`);
    const server = await startReplica(dataDir, FLAGS);
    const client = new FitserveClient(server.address, { retrySeconds: 0 });
    try {
      if (round === 0)
        for (const first of ['train', 'alias'] as const) await activities(client, ledger, random)[first]();
      await audit(client, ledger, round === rounds ? new Set() : checked);
      if (round < rounds) await workUntilKilled(server, client, ledger, random);
    } finally {
      client.close();
      await server.stop('SIGKILL');
    }
  }
  await auditArtifacts(dataDir, ledger);
  return ledger;
}
