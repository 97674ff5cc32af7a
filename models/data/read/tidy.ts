import { rewritten } from '../rewrite.js';
import type { TextColumn } from '../table.js';
import { isMissingText } from '../text/words.js';

/** Removes stray spaces, and the wrappers that keep spreadsheets from changing a cell. */
function unwrapped(raw: string): string {
  let text = raw.trim();
  if (/[^ -~]/.test(text))
    text = text
      .normalize('NFC')
      .replace(/\r\n?/g, '\n')
      .replaceAll('\u00a0', ' ')
      .replace(/^\u200b+|\u200b$/g, '');
  return text[0] === '=' || text[0] === "'" ? text.replace(/^="([^"]*)"$|^'([=+\-@].*|\d+)$/s, '$1$2') : text;
}

/** Unwraps each cell and, unless the column is `literal`, takes `NA` and its like for missing values. */
export function tidyText(column: TextColumn, literal = false): TextColumn {
  const spellings = new Set<string>(column.codes.includes(-1) ? [''] : []);
  const tidied = rewritten(column, (raw) => {
    const text = unwrapped(raw);
    if (literal || !isMissingText(text)) return text;
    spellings.add(text);
    return '';
  });
  const [missingSpelling] = spellings.size === 1 ? spellings : [];
  return missingSpelling ? { ...tidied, missingSpelling } : tidied;
}
