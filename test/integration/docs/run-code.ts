import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import { ROOT } from '../../docs/pages.js';
import { pythonTool, runProgram } from '../../support/programs.js';
import { perfAnalyzerVariables } from '../tools.js';

/** A user's project, with the package installed and the checkout's folders at hand. */
export function makeProject(folder: string) {
  mkdirSync(join(folder, 'node_modules'), { recursive: true });
  writeFileSync(join(folder, 'package.json'), '{"type": "module"}');
  symlinkSync(ROOT, join(folder, 'node_modules/fitserve'));
  symlinkSync(join(ROOT, 'node_modules/@types'), join(folder, 'node_modules/@types'));
  for (const name of ['deploy', 'dist', 'examples']) symlinkSync(join(ROOT, name), join(folder, name));
}

const STRICT = ['--strict', '--skipLibCheck', '--module', 'nodenext', '--target', 'es2023', '--types', 'node'];

/** For each language: the file to write, and the commands that run it. */
const RUNNERS = {
  // Bash reads ~/.bashrc when its input is a socket, as Node's pipes are, and that may put another Python first.
  sh: () => [
    'example.sh',
    ['bash', '--norc', '-c', `source "${join(import.meta.dirname, 'shell.sh')}"; source example.sh`],
  ],
  python: () => ['example.py', ['python', 'example.py']],
  js: () => ['example.js', [process.execPath, 'example.js']],
  ts: () => [
    'example.ts',
    [join(ROOT, 'node_modules/.bin/tsc'), ...STRICT, 'example.ts'],
    [process.execPath, 'example.js'],
  ],
  go: (folder) => [
    'example.go',
    ['go', '-C', join(ROOT, 'clients/go'), 'build', '-o', folder, join(folder, 'example.go')],
    [join(folder, 'example')],
  ],
};

export const LANGUAGES = Object.keys(RUNNERS);

/** Resolves to what the code printed, and rejects if it fails. TypeScript is type-checked first. */
export async function runCode(language: string, code: string, folder: string, variables = {}) {
  const [file, ...commands] = RUNNERS[language](folder);
  writeFileSync(join(folder, file), code);
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('FITSERVE_'));
  const env = {
    ...Object.fromEntries(inherited),
    ...perfAnalyzerVariables(),
    PATH: resolve(pythonTool('')) + delimiter + process.env.PATH,
    PYTHONPATH: join(ROOT, 'clients/python'),
    CHECKOUT: ROOT,
    ...variables,
  };
  let printed = '';
  for (const [program, ...args] of commands)
    printed = await runProgram(program, args, { cwd: folder, env, maxBuffer: Infinity });
  return printed;
}
