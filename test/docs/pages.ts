import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { marked } from 'marked';

export const ROOT = fileURLToPath(new URL('../../', import.meta.url));

export const PAGES = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs'), { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.md'))
    .map((name) => join('docs', name))
    .sort(),
];

const lexed = new Map();

/** The page's tokens of the given types, those in lists and tables included. */
export function tokensOf(page: string, ...types: string[]) {
  if (!lexed.has(page)) lexed.set(page, marked.lexer(readFileSync(join(ROOT, page), 'utf8')));
  const found = [];
  marked.walkTokens(lexed.get(page), (token) => {
    if (types.includes(token.type)) found.push(token);
  });
  return found;
}

export interface Block {
  language: string;
  code: string;
  /** From `file=NAME` on the fence: the block is this file, for the page's other blocks to use. */
  file?: string;
  /** From `skip="REASON"` on the fence: why it cannot be run. */
  skip?: string;
}

/** A fence with no language is output or a diagram, and is left out. */
export function blocksOf(page: string): Block[] {
  return tokensOf(page, 'code')
    .filter(({ lang }) => lang)
    .map(({ lang, text }) => ({
      language: lang.split(' ')[0],
      code: text,
      file: / file=(\S+)/.exec(lang)?.[1],
      skip: / skip="([^"]+)"/.exec(lang)?.[1],
    }));
}
