import type { Study } from '../../../../clients/typescript/index.js';
import { call, listAll } from '../api.js';
import {
  type Content,
  element,
  errorNote,
  fill,
  formatTime,
  grid,
  importanceTable,
  link,
  listPage,
  note,
  type Page,
  poll,
  section,
  stateLabel,
  table,
  tiles,
  whenChanged,
} from '../dom.js';
import { lineChart } from '../line-chart.js';
import { parallelCoordinates } from '../parallel-coordinates.js';
import { axesOf, CURVES_SHOWN, curveLines, parameterNames, rankedTrials, scoreLines } from '../study-charts.js';

const NO_SCORE = 'No trial has a score yet.';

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
    listPage(root, 'Studies', table(header, rows, 'No studies yet. "fitserve tune" starts one.'));
  });
  await poll(signal, 2, async () => draw(await listAll<Study>('StudyService/ListStudies', 'studies')));
};

function headlineOf(study: Study): HTMLElement {
  const { search, counts, bestTrial } = study;
  const byState = Object.entries(counts ?? {}).filter(([, count]) => count > 0);
  const best = `${search?.maximize ? 'highest' : 'lowest'} ${search?.objective}`;
  return tiles([[best, bestTrial?.score ?? '–'], ['trials', countOf(study)], ...byState]);
}

function bestParametersOf({ bestTrial }: Study): HTMLElement {
  const rows = Object.entries(bestTrial?.parameters ?? {}).map(([name, value]) => [name, cellOf(value)]);
  return table(['Parameter', `Trial ${bestTrial?.number}`], rows, NO_SCORE);
}

function trialTable(study: Study): HTMLElement {
  const names = parameterNames(study);
  const rows = [...new Set([...rankedTrials(study), ...study.trials])].map((trial) => [
    trial.number,
    stateLabel(trial.state),
    trial.score,
    trial.resource,
    ...names.map((key) => cellOf(trial.parameters?.[key])),
    trial.error,
  ]);
  return table(['Trial', 'State', 'Score', 'Resource', ...names, ''], rows);
}

export const studyPage: Page = async (root, signal, name) => {
  const facts = note();
  const [headline, best, importance, trials] = Array.from({ length: 4 }, () => element('div'));
  const coordinates = element('div', { className: 'scroll' });
  const [scores, curves] = [lineChart('trial', signal), lineChart('resource', signal)];
  fill(
    root,
    element('h1', {}, name),
    facts,
    headline,
    grid(section('Best score', scores.box), section(`Curves of up to ${CURVES_SHOWN} best trials`, curves.box)),
    section('Parameters, stronger towards the best', coordinates),
    grid(section('Best parameters', best), section('Importance', importance)),
    section('Trials', trials),
  );

  const draw = whenChanged((study: Study) => {
    const { search, jobId, error } = study;
    fill(
      facts,
      stateLabel(study.state),
      ` searcher ${search?.searcher} · scheduler ${search?.scheduler}`,
      study.trials.length < countOf(study) && ` · showing the first ${study.trials.length} trials`,
      ...(jobId ? [' · ', link('jobs', jobId, 'job')] : []),
    );
    fill(headline, error && errorNote(error), headlineOf(study));
    scores.show(scoreLines(study));
    curves.show(curveLines(study));
    fill(coordinates, rankedTrials(study).length > 0 ? parallelCoordinates(axesOf(study)) : note(NO_SCORE));
    fill(best, bestParametersOf(study));
    fill(importance, importanceTable('Parameter', study.importance, 'This needs five trials with scores that differ.'));
    // The table is replaced as trials end, and its reader should keep their place.
    const { scrollTop = 0, scrollLeft = 0 } = trials.firstElementChild ?? {};
    fill(trials, trialTable(study));
    trials.firstElementChild?.scrollTo(scrollLeft, scrollTop);
  });
  await poll(signal, 2, async () => {
    const study = await call<Study>('StudyService/GetStudy', { name }, signal);
    draw(study);
    return study.state === 'STUDY_STATE_RUNNING';
  });
};
