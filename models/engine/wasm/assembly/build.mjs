// Compiles the AssemblyScript in this folder into a module that holds the WebAssembly as text, and the kernels' types.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const SOURCE = 'models/engine/wasm/assembly';
const OUTPUT = 'models/engine/wasm/generated/kernel-binary.ts';
const FLAGS = ['-O3', '--noAssert', '--runtime', 'stub', '--enable', 'simd', '--importMemory', '--use', 'abort='];
/** A module takes either shared memory or private memory, so there are two. */
const SHARED_FLAGS = ['--enable', 'threads', '--sharedMemory', '--maximumMemory', '65536'];

async function compile(flags) {
  const { main } = await import('assemblyscript/asc');
  let binary;
  const { error } = await main([join(SOURCE, 'index.ts'), '--outFile', 'kernels.wasm', ...flags], {
    stderr: process.stderr,
    writeFile: (_name, contents) => {
      binary = Buffer.from(contents);
    },
  });
  if (error) throw error;
  return binary;
}

/** A TypeScript signature for each function that the binary exports, from its declaration in the source. */
function signatures(binary, source) {
  const functions = WebAssembly.Module.exports(new WebAssembly.Module(binary)).filter(
    ({ kind }) => kind === 'function',
  );
  return functions.map(({ name }) => {
    const [, parameters, result] = source.match(new RegExp(`export function ${name}\\(([^)]*)\\): (\\w+)`));
    const numbers = parameters.match(/\w+(?=:)/g).map((parameter) => `${parameter}: number`);
    return `  ${name}(${numbers.join(', ')}): ${result === 'void' ? result : 'number'};`;
  });
}

export async function compileKernels() {
  const files = readdirSync(SOURCE).sort();
  const source = files.map((file) => readFileSync(join(SOURCE, file), 'utf8')).join('\n');
  const stamp = `// Compiled from ${SOURCE} (${createHash('sha256').update(source).digest('hex')}).`;
  if (existsSync(OUTPUT) && readFileSync(OUTPUT, 'utf8').startsWith(stamp)) return;

  const [binary, shared] = [await compile(FLAGS), await compile([...FLAGS, ...SHARED_FLAGS])];
  const lines = [
    stamp,
    `export const KERNEL_BINARY: string = '${binary.toString('base64')}';`,
    `export const SHARED_KERNEL_BINARY: string = '${shared.toString('base64')}';`,
    'export interface Kernels {',
    ...signatures(binary, source),
    '}\n',
  ];
  mkdirSync(dirname(OUTPUT), { recursive: true });
  writeFileSync(OUTPUT, lines.join('\n'));
}
