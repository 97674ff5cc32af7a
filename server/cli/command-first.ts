const WITH_VALUE = /^--(?:server|token|tls-ca|tls-cert|tls-key|data-dir|plugin|device|engine)(=|$)/;

/** Moves the flags that say where to run behind the command, so that `fitserve --server HOST:PORT models` works. */
export function commandFirst(words: string[]): string[] {
  let start = 0;
  for (;;) {
    const flag = WITH_VALUE.exec(words[start] ?? '');
    if (!flag && words[start] !== '--tls') break;
    start += flag && !flag[1] ? 2 : 1;
  }
  const end = words.includes('--', start) ? words.indexOf('--', start) : words.length;
  return [...words.slice(start, end), ...words.slice(0, start), ...words.slice(end)];
}
