import { NeedsToken, setToken } from './api.js';
import { element, errorNote, fill, form, labelled, note, type Page } from './dom.js';
import { dataPage, reportPage } from './pages/data.js';
import { jobPage, jobsPage } from './pages/jobs.js';
import { modelPage, modelsPage } from './pages/models.js';
import { servingPage } from './pages/serving.js';
import { studiesPage, studyPage } from './pages/studies.js';
import { trainPage } from './pages/train.js';

/** For `#/PAGE` and for `#/PAGE/NAME`. */
const PAGES = new Map<string, [list: Page, one: Page]>([
  ['jobs', [jobsPage, jobPage]],
  ['studies', [studiesPage, studyPage]],
  ['models', [modelsPage, modelPage]],
  ['serving', [servingPage, servingPage]],
  ['data', [dataPage, reportPage]],
  ['train', [trainPage, trainPage]],
]);

let leaving = new AbortController();

function tokenForm(): HTMLElement {
  const token = element('input', { type: 'password', required: true, autocomplete: 'off' });
  return form('Sign in', [labelled('Token', token)], async () => {
    setToken(token.value);
    void show();
    return undefined;
  });
}

async function show(): Promise<void> {
  leaving.abort();
  leaving = new AbortController();
  const { signal } = leaving;
  const [, given, name = ''] = location.hash.split('/');
  const page = PAGES.has(given) ? given : 'jobs';
  for (const tab of document.querySelectorAll<HTMLAnchorElement>('nav a'))
    tab.ariaCurrent = tab.hash === `#/${page}` ? 'page' : null;
  const root = element('div', { className: 'stack' });
  document.querySelector('main')?.replaceChildren(root);
  try {
    await PAGES.get(page)?.[name ? 1 : 0](root, signal, decodeURIComponent(name));
  } catch (error) {
    if (signal.aborted) return;
    if (error instanceof NeedsToken)
      fill(root, element('h1', {}, 'Sign in'), element('section', {}, note(error.message), tokenForm()));
    else root.append(errorNote(error));
  }
}

// A link within a report names an element, not a page.
addEventListener('hashchange', () => void (location.hash.startsWith('#/') && show()));
void show();
