// Reads Universal Binary JSON (draft 12), in which XGBoost saves by default.
import { damaged } from './convert.js';

const DEEPEST = 32;
const NUMBERS: Record<string, [bytes: number, read: (bytes: Buffer, at: number) => number]> = {
  i: [1, (bytes, at) => bytes.readInt8(at)],
  U: [1, (bytes, at) => bytes.readUInt8(at)],
  I: [2, (bytes, at) => bytes.readInt16BE(at)],
  l: [4, (bytes, at) => bytes.readInt32BE(at)],
  L: [8, (bytes, at) => Number(bytes.readBigInt64BE(at))],
  d: [4, (bytes, at) => bytes.readFloatBE(at)],
  D: [8, (bytes, at) => bytes.readDoubleBE(at)],
};
const CONSTANTS: Record<string, boolean | null> = { T: true, F: false, Z: null };

export function parseUbjson(bytes: Buffer): unknown {
  let at = 0;
  const take = (count: number): number => {
    if (!(count >= 0 && at + count <= bytes.length)) throw damaged('it is cut short');
    at += count;
    return at - count;
  };
  const marker = (): string => String.fromCharCode(bytes[take(1)]);
  const skips = (mark: string): boolean => bytes[at] === mark.charCodeAt(0) && take(1) >= 0;
  const number = (type: string): number => {
    if (!NUMBERS[type]) throw damaged(`byte ${at} is no type of binary JSON`);
    return NUMBERS[type][1](bytes, take(NUMBERS[type][0]));
  };
  const length = (): number => {
    const count = number(marker());
    if (!Number.isInteger(count) || count < 0 || count > bytes.length - at) throw damaged('it is cut short');
    return count;
  };
  const text = (): string => bytes.toString('utf8', take(length()), at);

  const value = (type: string, depth: number): unknown => {
    if (type === 'S') return text();
    if (type === 'C') return marker();
    if (type in CONSTANTS) return CONSTANTS[type];
    if (type !== '[' && type !== '{') return number(type);
    if (depth > DEEPEST) throw damaged('it is nested too deeply');
    const itemType = skips('$') ? marker() : undefined;
    if (itemType && !NUMBERS[itemType]) throw damaged(`byte ${at} is no type of number`);
    const count = skips('#') ? length() : undefined;
    const items: unknown[] = [];
    while (count === undefined ? !skips(type === '[' ? ']' : '}') : items.length < count) {
      const key = type === '{' ? text() : undefined;
      const item = value(itemType ?? marker(), depth + 1);
      items.push(key === undefined ? item : [key, item]);
    }
    return type === '[' ? items : Object.fromEntries(items as [string, unknown][]);
  };
  return value(marker(), 0);
}
