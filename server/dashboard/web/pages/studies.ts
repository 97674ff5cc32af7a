import type { Study } from '../../../../clients/typescript/index.js';
import { call, listAll } from '../api.js';
import {
  type Content,
  element,
  fill,
  formatTime,
  grid,
  importanceTable,
  link,
  note,
  type Page,
  poll,
  section,
  stateLabel,
  table,
  whenChanged,
} from '../dom.js';
import { type Line, lineChart } from '../line-chart.js';
import { type Axis, parallelCoordinates } from '../parallel-coordinates.js';

type Trial = Study['trials'][number];

const CURVES_SHOWN = 100;

const countOf = ({ counts }: Study): number => Object.values(counts ?? {}).reduce((sum, count) => sum + count, 0);
const cellOf = (value: unknown): Content =>
  typeof value === 'object' || typeof value === 'boolean' ? JSON.stringify(value) : (value as Content);

export const studiesPage: Page = async (root, signal) => {
  const draw = whenChanged((studies: Study[]) => {
    const rows = studies.map((study) => {
      const { name, state, search, bestTrial, updateTime } = study;
      return [
        link('studies', name),
        stateLabel(state),
        search?.searcher,
        search?.scheduler,
        countOf(study),
        bestTrial?.score,
        formatTime(updateTime),
      ];
    });
    const header = ['Study', 'State', 'Searcher', 'Scheduler', 'Trials', 'Best', 'Updated'];
    fill(root, element('h1', {}, 'Studies'), table(header, rows, 'No studies yet. "fitserve tune" starts one.'));
  });
  await poll(signal, 2, async () => draw(await listAll<Study>('StudyService/ListStudies', 'studies')));
};

function bestSoFar(scored: Trial[], sign: number): Line[] {
  let best = Infinity;
  const points = scored.map(({ number, score = 0 }): [number, number] => [number, score]);
  const record = points.map(([number, score]): [number, number] => {
    best = Math.min(best, sign * score);
    return [number, sign * best];
  });
  return [
    { label: 'trial', points, dots: true },
    { label: 'best so far', points: record },
  ];
}

function curveOf({ number, curve }: Trial, faint: boolean): Line {
  const points = curve.flatMap(({ resource, score }): [number, number][] =>
    score === undefined ? [] : [[resource, score]],
  );
  return { label: `trial ${number}`, points, faint };
}

export const studyPage: Page = async (root, signal, name) => {
  const [facts, importance, coordinates, trialTable] = [note(), element('div'), element('div'), element('div')];
  const [scores, curves] = [lineChart('trial', signal), lineChart('resource', signal)];
  const charts = grid(
    section('Best score', scores.box),
    section(`Curves of the best ${CURVES_SHOWN} trials`, curves.box),
  );
  fill(
    root,
    element('h1', {}, name),
    facts,
    charts,
    section('Parameters', coordinates),
    section('Importance', importance),
    section('Trials', trialTable),
  );

  const draw = whenChanged((study: Study) => {
    const { search, trials, jobId } = study;
    const sign = search?.maximize ? -1 : 1;
    const scored = trials.filter(({ score, state }) => score !== undefined && state !== 'TRIAL_STATE_FAILED');
    const ranked = scored.toSorted((a, b) => sign * ((a.score ?? 0) - (b.score ?? 0)));
    const names = [...new Set(trials.flatMap(({ parameters }) => Object.keys(parameters ?? {})))];
    const shown = trials.length < countOf(study) ? `the first ${trials.length} of ` : '';
    const aim = `${search?.maximize ? 'maximising' : 'minimising'} ${search?.objective}`;
    fill(
      facts,
      stateLabel(study.state),
      ` · ${shown}${countOf(study)} trials · ${search?.searcher}, ${search?.scheduler} · ${aim} `,
      jobId && link('jobs', jobId, '· job'),
    );
    scores.show(bestSoFar(scored, sign));
    curves.show(ranked.slice(0, CURVES_SHOWN).map((trial, rank) => curveOf(trial, rank > 0)));
    const worstFirst = ranked.toReversed();
    const isLog = (key: string): boolean => (search?.space?.[key] as { log?: boolean } | undefined)?.log === true;
    const axes = names.map(
      (key): Axis => ({ name: key, log: isLog(key), values: worstFirst.map(({ parameters }) => parameters?.[key]) }),
    );
    const objective = { name: search?.objective ?? 'score', values: worstFirst.map(({ score }) => score) };
    fill(
      coordinates,
      ranked.length > 0 ? parallelCoordinates([...axes, objective]) : note('No trial has a score yet.'),
    );
    fill(importance, importanceTable('Parameter', study.importance, 'This needs five trials with scores that differ.'));
    const rows = [...ranked, ...trials.filter((trial) => !scored.includes(trial))].map((trial) => {
      return [
        trial.number,
        stateLabel(trial.state),
        trial.score,
        trial.resource,
        ...names.map((key) => cellOf(trial.parameters?.[key])),
        trial.error,
      ];
    });
    fill(trialTable, table(['Trial', 'State', 'Score', 'Resource', ...names, ''], rows));
  });
  await poll(signal, 2, async () => {
    const study = await call<Study>('StudyService/GetStudy', { name }, signal);
    draw(study);
    return study.state === 'STUDY_STATE_RUNNING';
  });
};
