import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, it } from 'vitest';
import { tableFromRows } from '../../../clients/typescript/index.js';
import { runCommand } from '../../support/command-line.js';
import { startTestServer } from '../../support/server.js';
import { unit } from './support.js';

const server = await startTestServer();
const { studies } = server.client;
afterAll(() => server.close());

describe('a Tune job', () => {
  it('leaves a study that agrees with its events, and that a second job extends', async () => {
    const x = Array.from({ length: 200 }, (_, i) => Math.sin(i));
    const table = tableFromRows(x.map((value) => ({ x: value, y: value ** 2 })));
    const request = { name: 'trees', study: 'trees', data: { table }, problem: { targets: ['y'] }, estimator: 'gbdt' };
    const space = { learning_rate: { type: 'float', low: 0.001, high: 0.3, log: true } };
    const job = server.client.tune({ ...request, search: { space, trials: 6, maxResource: 9 } });
    const last = new Map();
    for await (const { trial } of job) if (trial) last.set(trial.number, [trial.state, trial.score]);
    const study = await studies.get('trees');
    expect(study.trials.map(({ state, score }) => [state, score])).toEqual([...last.values()]);
    expect(study).toMatchObject({
      state: 'STUDY_STATE_FINISHED',
      importance: [{ name: 'learning_rate', importance: 1 }],
    });
    expect(study.bestTrial.score).toBe(Math.min(...study.trials.map(({ score }) => score)));
    expect((await job.result()).hyperparameters).toMatchObject({ ...study.bestTrial.parameters, rounds: 9 });

    await server.client.tune({ ...request, search: { trials: 2 } }).result();
    expect((await studies.get('trees')).trials).toHaveLength(8);
    await expect(studies.ask('trees')).rejects.toMatchObject({ status: 'FAILED_PRECONDITION' });
    await studies.delete('trees');
    await expect(studies.get('trees')).rejects.toMatchObject({ status: 'NOT_FOUND' });
  });
});

describe.skipIf(process.platform === 'win32')('tune --run', () => {
  const space = join(server.dataDir, 'space.json');
  const floats = join(server.dataDir, 'floats.json');
  writeFileSync(space, JSON.stringify({ n: { type: 'int', low: 1, high: 4 } }));
  writeFileSync(floats, JSON.stringify({ x: unit }));
  const tune = (name, script, ...flags) => {
    const command = `n=$(echo "$FITSERVE_PARAMS" | tr -dc 0-9.); ${script}`;
    return runCommand(['tune', name, '--server', server.address, '--run', command, '--space', space, ...flags]);
  };

  it('takes the last number as the result, and lets a crash or NaN fail its trial alone', async () => {
    const script =
      'echo hello; echo 99; case $n in 4) echo broken >&2; exit 3;; 3) echo nan;; *) echo " $n.5e0 ";; esac';
    const { status, stdout } = await tune('plain', script, '--maximize', '--parallel', '2');
    expect([status, stdout]).toEqual([0, expect.stringContaining('best score: 2.5\nbest parameters: {"n":2}')]);
    const errors = (await studies.get('plain')).trials.flatMap(({ error }) => error || []);
    expect(errors.sort()).toEqual(['"score" was NaN', 'the command exited with status 3: broken']);
  });

  it('names the score that is not finite, in JSON too', async () => {
    const script =
      'case $n in 1) v=NaN;; 2) v=-Infinity;; 3) echo -inf; exit;; *) v=1;; esac; echo "{\\"score\\": $v}"';
    await tune('odd', script);
    const errors = (await studies.get('odd')).trials.flatMap(({ error }) => error || []);
    expect(errors.sort()).toEqual(['"score" was -Infinity', '"score" was -Infinity', '"score" was NaN']);
  });

  it('ends a program that lags, and reads named metrics', async () => {
    const script = 'echo "{\\"loss\\": $n, \\"other\\": 7}"; [ $n = 1 ] || sleep 600; echo \'{"loss": 0.5}\'';
    const { status } = await tune('lags', script, '--scheduler', 'asha', '--objective', 'loss', '--try', '{"n": 1}');
    const { counts, trials } = await studies.get('lags');
    expect([status, counts.completed, counts.stopped]).toEqual([0, 1, 3]);
    expect(trials[0].curve).toMatchObject([
      { resource: 1, score: 1, metrics: { other: 7 } },
      { resource: 2, score: 0.5 },
    ]);
  });

  it('runs a paused program again from its start when it keeps no checkpoints', async () => {
    await tune(
      'again',
      'echo $n; echo $n.2; echo $n.3',
      '--scheduler',
      'hyperband',
      '--max-resource',
      '3',
      '--trials',
      '3',
      '--searcher',
      'grid',
    );
    const { trials } = await studies.get('again');
    const [best, ...others] = trials.toSorted((a, b) => a.parameters.n - b.parameters.n);
    expect(best.curve.map(({ score }) => score)).toEqual(
      ['', '.2', '.3'].map((tail) => Number(best.parameters.n + tail)),
    );
    expect(others.map(({ resource }) => resource)).toEqual([1, 1]);
  });

  it("carries a copy on from its parent's folder under pbt", async () => {
    const script =
      '{ cat "$FITSERVE_LOAD_DIR/all" 2>/dev/null; echo $n; } > "$FITSERVE_SAVE_DIR/all"; head -1 "$FITSERVE_SAVE_DIR/all"';
    const flags = ['--space', floats, '--scheduler', 'pbt', '--max-resource', '2', '--trials', '3'];
    await tune('copies', script, ...flags, '--checkpoint-dir', server.dataDir);
    const { trials } = await studies.get('copies');
    const [parent, copy] = [trials[trials[2].parentTrial], trials[2]];
    expect(copy.parameters.x).not.toBe(parent.parameters.x);
    expect(copy).toMatchObject({ state: 'TRIAL_STATE_COMPLETED', resource: 2, score: parent.parameters.x });
  });

  it('fails when no trial gives a score', async () => {
    const { status, stderr } = await tune('mute', 'true', '--trials', '1');
    expect([status, stderr]).toEqual([1, expect.stringContaining('error: no trial gave a score')]);
  });
});
