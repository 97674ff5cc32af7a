// ONNX Runtime changes the case of text by a system locale, en_US.UTF-8 by default, which slim Linux images lack.
// C.UTF-8 is built into glibc, and has the same upper and lower cases as every language but the Turkic ones.
import type { OnnxGraph } from '../engine/onnx/model.js';
import { editGraph, encodeField, type Field, fieldsOf, textField } from './onnx-fields.js';

const NORMALIZER = 'StringNormalizer';
const [NODE, OPERATOR, ATTRIBUTE, NAME, TEXT] = [1, 4, 5, 1, 4];
/** Field 20, the attribute's type, with the value 3. */
const TYPE_IS_STRING = Uint8Array.of(0xa0, 0x01, 3);
const USUAL_CASES = /^$|^(?!tr|az|crh|ku|tt)[a-z]{2,3}[_-]/;

const isLocale = ({ number, value }: Field): boolean =>
  number === ATTRIBUTE && textField(fieldsOf(value), NAME) === 'locale';

export function withPortableLocale(model: Uint8Array, graph: OnnxGraph): Uint8Array {
  if (process.platform !== 'linux' || !graph.node.some(({ opType }) => opType === NORMALIZER)) return model;
  const portable = encodeField(ATTRIBUTE, [
    ...encodeField(NAME, [Buffer.from('locale')]),
    ...encodeField(TEXT, [Buffer.from('C.UTF-8')]),
    TYPE_IS_STRING,
  ]);
  return editGraph(model, ({ number, value, encoded }) => {
    const fields = number === NODE ? fieldsOf(value) : [];
    if (textField(fields, OPERATOR) !== NORMALIZER) return [encoded];
    const locale = fields.find(isLocale);
    if (locale && !USUAL_CASES.test(textField(fieldsOf(locale.value), TEXT))) return [encoded];
    return encodeField(NODE, [...fields.flatMap((field) => (field === locale ? [] : [field.encoded])), ...portable]);
  });
}
