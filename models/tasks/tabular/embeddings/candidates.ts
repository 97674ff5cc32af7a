// Which columns of a table are worth a pretrained encoder, and which encoder each gets.
import type { WorkContext } from '../../../core/context.js';
import { isImageColumn, naturalShape } from '../../../data/images/decode.js';
import type { Column } from '../../../data/table.js';
import { availablePretrained } from '../../../pretrained/catalogue.js';
import { encoderOf, type StoredEncoder } from '../../../pretrained/encoders/encoder.js';
import { invalidInput, quote } from '../../../support/errors.js';
import type { TabularProblem } from '../problem.js';
import { isEnglish, isFreeText, isProse, meanLength } from '../text/prose.js';
import { CHARACTERS } from './reductions.js';

export interface Candidate {
  column: Column;
  name: string;
  encoder: StoredEncoder;
}

const FIELD = 'hyperparameters.encoder';
const ENCODERS = { english: 'minilm', multilingual: 'minilm-multilingual', images: 'dinov2-small' };
/** Their cheapest forms on a fast core. Work that would not fit even so is not worth a download. */
const LEAST_SECONDS = { character: 3e-5, image: 0.005 };
/** Small grey images, such as digits, are unlike the photos that encoders know, and quick for a network to learn. */
const GLYPH_SIDE = 64;

const isPhotos = (column: Column): boolean => column.type === 'bytes' && isImageColumn(column);

function leastSeconds(column: Column, rowCount: number): number {
  if (column.type !== 'text') return rowCount * LEAST_SECONDS.image;
  const distinct = Math.min(rowCount, column.dictionary.length);
  return distinct * LEAST_SECONDS.character * meanLength(column, CHARACTERS[CHARACTERS.length - 1]);
}

/** The catalogue's entry for each column of sentences or photos that could be embedded in `coreSeconds`. */
export function catalogueChoices({ train, spec }: TabularProblem, coreSeconds: number): Map<Column, string> {
  const choices = new Map<Column, string>();
  for (const column of train.table.columns) {
    if (isPhotos(column)) choices.set(column, ENCODERS.images);
    else if (isProse(column, spec.categorical))
      choices.set(column, isEnglish(column) ? ENCODERS.english : ENCODERS.multilingual);
  }
  return new Map([...choices].filter(([column]) => leastSeconds(column, train.table.rowCount) < coreSeconds));
}

/** An encoder that the request names reads every column of its kind. */
async function namedCandidates(
  problem: TabularProblem,
  name: string,
  context: Pick<WorkContext, 'storedModel'>,
): Promise<Candidate[]> {
  const saved = await context.storedModel(name);
  const found = encoderOf(saved);
  if (!found)
    throw invalidInput(FIELD, `${quote(name)} is a ${quote(saved.estimator)} model, and not an imported encoder`);
  const { head: _, ...encoder } = found as StoredEncoder & { head?: unknown };
  const readsText = found.medium === 'text';
  const columns = problem.train.table.columns.filter((column) =>
    readsText ? isFreeText(column, problem.spec.categorical) : isPhotos(column),
  );
  if (columns.length === 0) {
    const lacking = readsText ? 'free text; --type can say that one does' : 'image files';
    throw invalidInput(FIELD, `${quote(name)} has nothing to read, since no column holds ${lacking}`);
  }
  return columns.map((column) => ({ column, name, encoder: encoder as StoredEncoder }));
}

async function holdsGlyphs(column: Column): Promise<boolean> {
  if (column.type !== 'bytes') return false;
  const [height, width, channels] = await naturalShape(column);
  return channels === 1 && Math.max(height, width) <= GLYPH_SIDE;
}

export async function findCandidates(
  problem: TabularProblem,
  choices: Map<Column, string>,
  reference: string | undefined,
  context: Pick<WorkContext, 'storedModel' | 'pretrained' | 'emit'>,
): Promise<Candidate[]> {
  const named = reference ? await namedCandidates(problem, reference, context) : [];
  const wanted: [Column, string][] = [];
  for (const [column, name] of choices) {
    if (!named.some((one) => one.column === column) && !(await holdsGlyphs(column))) wanted.push([column, name]);
  }
  const found = await availablePretrained([...new Set(wanted.map(([, name]) => name))], context);
  const others = wanted.flatMap(([column, name]) => {
    const saved = found.get(name);
    return saved ? [{ column, name, encoder: encoderOf(saved) as StoredEncoder }] : [];
  });
  return [...named, ...others];
}
