import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import GithubSlugger from 'github-slugger';
import { expect, test } from 'vitest';
import { PAGES, ROOT, tokensOf } from './pages.js';

const PATH_IN_CHECKOUT = /^(\.ci|bench|clients|deploy|docs|examples|models|proto|scripts|server|test)\/[\w./-]+$/;
/** Made by running something. */
const WRITTEN_LATER = /^bench\/results/;

function anchorsOf(page) {
  const slugger = new GithubSlugger();
  return tokensOf(page, 'heading').map(({ text }) => slugger.slug(text));
}

function linksOf(page) {
  return tokensOf(page, 'link', 'image')
    .filter(({ href }) => !/^\w+:/.test(href))
    .map(({ href }) => {
      const [path, anchor] = href.split('#');
      return { href, anchor, target: path ? join(dirname(page), path) : page };
    });
}

test.each(PAGES)('the links, anchors and paths of %s lead somewhere', (page) => {
  const broken = linksOf(page).filter(
    ({ target, anchor }) => !existsSync(join(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor)),
  );
  const missing = tokensOf(page, 'codespan')
    .map(({ text }) => text)
    .filter((text) => PATH_IN_CHECKOUT.test(text) && !WRITTEN_LATER.test(text) && !existsSync(join(ROOT, text)));
  expect([...broken.map(({ href }) => href), ...missing]).toEqual([]);
});

test('every page can be reached from the README', () => {
  const reached = new Set(['README.md']);
  for (const page of reached) for (const { target } of linksOf(page)) if (PAGES.includes(target)) reached.add(target);
  expect(PAGES.filter((page) => !reached.has(page))).toEqual([]);
});
