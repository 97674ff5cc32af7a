// Text reaches the page only as text nodes.
export type Content = Node | string | number | boolean | null | undefined;

/** Draws into `root` until `signal` aborts, which is when the user moves on. */
export type Page = (root: HTMLElement, signal: AbortSignal, name: string) => Promise<void>;

function nodesOf(content: Content[]): (Node | string)[] {
  return content.flatMap((item) => {
    if (item === null || item === undefined || item === false) return [];
    return item instanceof Node ? item : typeof item === 'number' ? formatNumber(item) : String(item);
  });
}

export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<Omit<HTMLElementTagNameMap[Tag], 'innerHTML' | 'outerHTML'>> = {},
  ...content: Content[]
): HTMLElementTagNameMap[Tag] {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...nodesOf(content));
  return made;
}

export function fill(parent: HTMLElement, ...content: Content[]): void {
  parent.replaceChildren(...nodesOf(content));
}

export function formatNumber(value: number): string {
  if (Number.isInteger(value) || Math.abs(value) >= 1e4) return Math.round(value).toLocaleString('en');
  const rounded = Number(value.toPrecision(4));
  return Math.abs(value) < 1e-4 ? Number(value.toPrecision(2)).toExponential() : String(rounded);
}

export function formatTime(time: Date | null): string {
  return time ? new Date(time).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'medium' }) : '';
}

export const address = (page: string, name: string): string => `#/${page}/${encodeURIComponent(name)}`;
export const link = (page: string, name: string, text = name): HTMLElement =>
  element('a', { href: address(page, name) }, text);
export const note = (...content: Content[]): HTMLElement => element('p', { className: 'soft' }, ...content);
export const warningNote = (text: string): HTMLElement => element('p', { className: 'warning' }, text);
export const grid = (...content: Content[]): HTMLElement => element('div', { className: 'grid' }, ...content);

export function section(title: string, ...content: Content[]): HTMLElement {
  return element('section', {}, element('h2', {}, title), ...content);
}

/** A page's few most telling figures, in large type. */
export function tiles(entries: [label: string, value: Content][]): HTMLElement {
  const tile = ([label, value]: [string, Content]): HTMLElement =>
    element('div', {}, element('dt', { title: label }, label), element('dd', {}, value));
  return element('dl', { className: 'tiles' }, ...entries.map(tile));
}

/** A page that is one table. */
export function listPage(root: HTMLElement, title: string, list: HTMLElement): void {
  fill(root, element('h1', {}, title), element('section', { className: 'list' }, list));
}

export function errorNote(error: unknown): HTMLElement {
  return element('p', { className: 'error', role: 'alert' }, error instanceof Error ? error.message : String(error));
}

/** `JOB_STATE_RUNNING` as a coloured "running". */
export function stateLabel(state: string): HTMLElement {
  const name = state.replace(/^[A-Z]+_STATE_/, '').toLowerCase();
  return element('span', { className: `state ${name}` }, name);
}

export function table(header: string[], rows: Content[][], whenEmpty = 'Nothing yet.'): HTMLElement {
  if (rows.length === 0) return element('p', { className: 'empty' }, whenEmpty);
  const classes = header.map((_, column) => (rows.some((row) => typeof row[column] === 'number') ? 'number' : ''));
  const line = (tag: 'th' | 'td', cells: Content[]): HTMLElement =>
    element(
      'tr',
      {},
      ...cells.map((cell, column) =>
        element(tag, { className: classes[column], title: typeof cell === 'string' ? cell : '' }, cell),
      ),
    );
  const body = element('tbody', {}, ...rows.map((row) => line('td', row)));
  return element('div', { className: 'scroll' }, element('table', {}, element('thead', {}, line('th', header)), body));
}

export function bar(share: number): HTMLElement {
  const made = element('div', { className: 'bar' });
  made.style.width = `${share > 0 ? 100 * share : 0}%`;
  return made;
}

export function importanceTable(
  noun: string,
  entries: { name: string; importance: number }[],
  whenEmpty?: string,
): HTMLElement {
  const largest = Math.max(Number.MIN_VALUE, ...entries.map(({ importance }) => importance));
  const rows = entries.map(({ name, importance }) => [name, importance, bar(importance / largest)]);
  return table([noun, 'Importance', ''], rows, whenEmpty);
}

export function labelled(text: string, control: HTMLElement): HTMLElement {
  return element('label', {}, text, control);
}

/** The outcome of `submit`, or its error, is shown below the form. */
export function form(button: string, fields: Content[], submit: () => Promise<Content>): HTMLElement {
  const send = element('button', { type: 'submit' }, button);
  const outcome = element('div');
  const onsubmit = async (event: Event): Promise<void> => {
    event.preventDefault();
    send.disabled = true;
    fill(outcome, await submit().catch(errorNote));
    send.disabled = false;
  };
  return element(
    'div',
    {},
    element('form', { onsubmit }, element('div', { className: 'fields' }, ...fields), send),
    outcome,
  );
}

/** Calls `refresh` now, and again after each pause until it returns false or the user moves on. */
export async function poll(signal: AbortSignal, seconds: number, refresh: () => Promise<unknown>): Promise<void> {
  while (!signal.aborted && (await refresh()) !== false)
    await new Promise((resolve) => setTimeout(resolve, 1000 * seconds));
}

/** Redraws only when the data has changed, so that a selection or a scroll position survives. */
export function whenChanged<Data>(draw: (data: Data) => void): (data: Data) => void {
  let drawn = '';
  return (data) => {
    const text = JSON.stringify(data);
    if (text !== drawn) draw(data);
    drawn = text;
  };
}
