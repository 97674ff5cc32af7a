// Times each encoder on its column, and takes the fullest forms that the time and the latency allow.
import { type WorkContext, warn } from '../../../core/context.js';
import { takeColumn } from '../../../data/rows.js';
import { spreadRows } from '../../../math/indices.js';
import type { Reader } from '../../../pretrained/encoders/entries.js';
import { quote } from '../../../support/errors.js';
import type { ColumnEncoder } from '../definition.js';
import type { Candidate } from './candidates.js';
import { cutTexts, distinctCells, embedCells, withReader } from './column-encoder.js';
import { CHARACTERS, type Reduction, reductionsOf } from './reductions.js';

export interface Allowance {
  /** For all rows. */
  coreSeconds: number;
  /** For one row alone. */
  rowSeconds: number;
}

interface Timing {
  rowSeconds: number;
  batchSeconds: number;
}

interface Option extends Candidate, Timing {
  cells: number;
  /** The one in use comes first. */
  reductions: Reduction[];
}

type Context = Pick<WorkContext, 'runtime' | 'clock' | 'emit'>;

/** The first run warms the caches, and others may meet a busy moment, so the quickest counts. */
const TIMINGS = 3;
/** 8 bits are tried on work of over this share of its allowance, and kept if this processor is clearly quicker in them. */
const QUANTISING = { load: 0.5, cost: 0.9 };
/** Enough to fill batches of equal lengths. */
const TIMED_CHARACTERS = 2_000;

async function timeReader(reader: Reader, { column }: Candidate, rows: number[], context: Context): Promise<Timing> {
  const timer = context.clock ?? performance;
  const texts = cutTexts(
    takeColumn(
      column,
      Array.from(spreadRows(rows.length, 200), (i) => rows[i]),
    ),
    CHARACTERS[0],
  );
  const quickest = async (of: typeof column, chosen: number[]): Promise<number> => {
    let least = Infinity;
    for (let turn = 0; turn < TIMINGS; turn++) {
      const start = timer.now();
      await embedCells(reader, of, chosen);
      least = Math.min(least, (timer.now() - start) / 1000);
    }
    return least;
  };
  if (texts.type !== 'text') {
    const rowSeconds = await quickest(column, rows.slice(0, 1));
    return { rowSeconds, batchSeconds: rowSeconds };
  }
  const lengths = Array.from(texts.codes, (code) => texts.dictionary[code]?.length ?? 0);
  const total = (places: number[]): number => places.reduce((sum, i) => sum + lengths[i], 1);
  const byLength = [...lengths.keys()].sort((a, b) => lengths[a] - lengths[b]);
  const mean = total(byLength) / lengths.length;
  // Texts of about the mean length, which batch as well as those of a whole table do.
  const usual = byLength.toSorted((a, b) => Math.abs(lengths[a] - mean) - Math.abs(lengths[b] - mean));
  const batch = usual.slice(0, Math.ceil(TIMED_CHARACTERS / mean));
  const batchSeconds = ((await quickest(texts, batch)) * mean) / total(batch);
  return { batchSeconds, rowSeconds: await quickest(texts, usual.slice(0, 1)) };
}

/** For each column, the chosen form and then the cheaper ones. `growth` is the rows to embed over the training rows. */
export async function chooseEncoders(
  candidates: Candidate[],
  { rowCount, growth }: { rowCount: number; growth: number },
  allowance: () => Allowance,
  context: Context,
): Promise<ColumnEncoder[][]> {
  let options: Option[] = [];
  for (const candidate of candidates) {
    const { rows } = distinctCells(candidate.column, rowCount);
    const cells = growth * rows.length;
    const time = async (encoder: Candidate['encoder']): Promise<Candidate & Timing> => ({
      ...candidate,
      ...(await withReader(encoder, context.runtime, (reader) => timeReader(reader, candidate, rows, context))),
      encoder,
    });
    let timed = await time(candidate.encoder);
    const { coreSeconds, rowSeconds } = allowance();
    const load =
      candidates.length * Math.max((cells * timed.batchSeconds) / coreSeconds, timed.rowSeconds / rowSeconds);
    if (load > QUANTISING.load && timed.encoder.network && !timed.encoder.quantised) {
      const quantised = await time({ ...timed.encoder, quantised: true });
      if (quantised.batchSeconds < QUANTISING.cost * timed.batchSeconds) timed = quantised;
    }
    options.push({ ...timed, cells, reductions: reductionsOf(timed.encoder, candidate.column) });
  }
  const { coreSeconds, rowSeconds } = allowance();
  const all = (one: Option): number => one.cells * one.batchSeconds * one.reductions[0].cost;
  const alone = (one: Option): number => one.rowSeconds * one.reductions[0].cost;
  const total = (cost: typeof all): number => options.reduce((sum, one) => sum + cost(one), 0);
  while (options.length > 0 && (total(all) > coreSeconds || total(alone) > rowSeconds)) {
    const isSlow = total(alone) > rowSeconds;
    const cost = isSlow ? alone : all;
    const [dearest] = options.toSorted((a, b) => cost(b) - cost(a));
    if (dearest.reductions.length > 1) {
      dearest.reductions.shift();
      continue;
    }
    options = options.filter((one) => one !== dearest);
    const cause = isSlow
      ? `a row takes ${(1000 * alone(dearest)).toPrecision(2)} ms; raise max_predict_ms`
      : `it needs ${Math.ceil(all(dearest))} seconds of one core; allow more time`;
    warn(context, `training without the pretrained ${quote(dearest.name)} on ${quote(dearest.column.name)}: ${cause}`);
  }
  return options.map(({ column, name, reductions, ...timing }) =>
    reductions.map(({ cost, make }) => ({
      column: column.name,
      name,
      ...make(),
      rowSeconds: cost * timing.rowSeconds,
      batchSeconds: cost * timing.batchSeconds,
    })),
  );
}
