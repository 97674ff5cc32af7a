const WITH_VALUE = /^--(?:server|token|tls-ca|tls-cert|tls-key|data-dir|plugin|device|engine)(=|$)/;

/** Moves the flags that say where to run behind the command, so that `fitserve --server HOST:PORT models` works. */
export function commandFirst(words: string[]): string[] {
  let start = 0;
  for (;;) {
    const flag = WITH_VALUE.exec(words[start] ?? '');
    if (!flag && words[start] !== '--tls') break;
    start += flag && !flag[1] ? 2 : 1;
  }
  // They go before the command's own flags, so that of two the later one still counts.
  const firstFlag = words.findIndex((word, index) => index >= start && word.startsWith('-'));
  const end = firstFlag < 0 ? words.length : firstFlag;
  return [...words.slice(start, end), ...words.slice(0, start), ...words.slice(end)];
}
