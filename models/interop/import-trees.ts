import { bytesOf } from '../data/tensors/elements.js';
import type { ModelFiles } from '../pretrained/files.js';
import { FitserveError, invalidInput, listChoices, quote } from '../support/errors.js';
import type { Recogniser } from './recogniser.js';
import { damaged } from './trees/convert.js';
import { readLightgbm } from './trees/lightgbm.js';
import { treesLoader } from './trees/loader.js';
import type { ReadTrees } from './trees/model.js';
import { treeSignature } from './trees/predictor.js';
import { parseUbjson } from './trees/ubjson.js';
import { readXgboost } from './trees/xgboost.js';

const EXTENSIONS = /\.(json|ubj|txt|bst|model|pkl|pickle|joblib|cbm)$/i;
const HEAD_BYTES = 256;
const SAVE_XGBOOST = 'model.save_model("model.json")';
const SAVE_LIGHTGBM = 'model.booster_.save_model("model.txt")';
const PICKLE = [
  'a Python pickle, which is never read, since loading one runs code',
  `load it in Python and save it with ${SAVE_XGBOOST} for XGBoost or ${SAVE_LIGHTGBM} for LightGBM, or convert it to ONNX with skl2onnx for scikit-learn`,
];

/** Files that are known by their first bytes and cannot be used: what each is, and what to do. */
const REFUSED: [head: RegExp, ...explanation: string[]][] = [
  // biome-ignore lint/suspicious/noControlCharactersInRegex: the byte after the mark is the protocol's number
  [/^\x80[\x02-\x05]/, ...PICKLE],
  [
    /^(binf|CONFIG-offset)/,
    "in XGBoost's old binary format",
    `load it with the XGBoost that wrote it, and call ${SAVE_XGBOOST}`,
  ],
  [
    /^(\[\s*\{\s*"nodeid"|booster\[0\]:)/,
    "a dump of XGBoost's trees, which lacks the objective and base score",
    `call ${SAVE_XGBOOST}`,
  ],
  [/^\{\s*"name":\s*"tree"/, "LightGBM's JSON dump, which LightGBM cannot load either", `call ${SAVE_LIGHTGBM}`],
  [/^CBM1/, 'a CatBoost model', 'save it with model.save_model("model.onnx", format="onnx")'],
];

function parseJson(text: string): unknown {
  // XGBoost writes the numbers that JSON lacks as bare words.
  const words: Record<string, string> = { NaN: 'null', Infinity: '1e999' };
  try {
    return JSON.parse(text.replace(/"(?:[^"\\]|\\.)*"|NaN|Infinity/g, (match) => words[match] ?? match));
  } catch {
    throw damaged('it is not valid JSON');
  }
}

/** Gives the way to read a file, or to refuse it, if it is of a kind that is known here. */
function readerOf(path: string, bytes: Buffer): { read(): ReadTrees; usable: boolean } | undefined {
  const text = (): string => bytes.toString('utf8').replace(/^\ufeff/, '');
  const head = bytes.toString('latin1', 0, HEAD_BYTES).replace(/^\xef\xbb\xbf/, '');
  if (/^tree\r?\nversion=/.test(head)) return { usable: true, read: () => readLightgbm(text()) };
  if (/^\s*\{\s*"(learner"|version":\s*\[)/.test(head))
    return { usable: true, read: () => readXgboost(parseJson(text())) };
  if (/^\{[iUIlL].{1,8}learner/s.test(head)) return { usable: true, read: () => readXgboost(parseUbjson(bytes)) };
  // A pickle may be compressed.
  const [what, remedy] = /\.(pkl|pickle|joblib)$/i.test(path)
    ? PICKLE
    : (REFUSED.find(([mark]) => mark.test(head))?.slice(1) ?? []);
  const refuse = (): never => {
    throw new FitserveError('unsupported', `${quote(path)} is ${what}; ${remedy}`);
  };
  return what ? { usable: false, read: refuse } : undefined;
}

async function readTrees(files: ModelFiles): Promise<ReadTrees | undefined> {
  const { paths } = files;
  if (paths.length > 1 && paths.some((path) => /\.onnx$/i.test(path))) return undefined;
  const found = [];
  for (const path of paths.length > 1 ? paths.filter((own) => EXTENSIONS.test(own)) : paths) {
    const reader = readerOf(path, bytesOf(await files.read(path)));
    if (reader) found.push({ path, ...reader });
  }
  const usable = found.filter((file) => file.usable);
  if (usable.length <= 1) return (usable[0] ?? found[0])?.read();
  const choices = listChoices(usable.map(({ path }) => path));
  throw invalidInput('file', `the folder holds several models of trees, so import one of them: ${choices}`);
}

export const treesRecogniser: Recogniser = {
  description: 'an XGBoost model (.json, .ubj) or a LightGBM model (.txt)',
  async convert(files) {
    const read = await readTrees(files);
    if (!read) return undefined;
    const { model, notes } = read;
    const { library, objective, features, ensemble } = model;
    const coded = features.filter(({ codes, categories }) => codes && !categories).map(({ name }) => name);
    const cut = features.filter(({ categories }) => categories?.includes(null)).map(({ name }) => name);
    if (cut.length > 0) notes.push(`the file lost some categories of ${listChoices(cut)}, which only codes can give`);
    if (!model.named) notes.push('the file has no feature names, so the model takes its columns by position');
    if (coded.length > 0)
      notes.push(`the file does not name the categories of ${listChoices(coded)}, so send their codes`);
    const { task, name: estimator, format } = treesLoader;
    const summary = { notes, details: { library, objective, trees: ensemble.trees.roots.length } };
    return { task, estimator, format, hyperparameters: {}, signature: treeSignature(model), state: model, summary };
  },
};
