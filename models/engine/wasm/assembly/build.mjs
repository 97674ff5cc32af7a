// Compiles the AssemblyScript in this folder into a module that holds the WebAssembly as text.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const SOURCE = 'models/engine/wasm/assembly';
const OUTPUT = 'models/engine/wasm/generated/kernel-binary.ts';
const FLAGS = ['-O3', '--noAssert', '--runtime', 'stub', '--enable', 'simd', '--importMemory', '--use', 'abort='];

export async function compileKernels() {
  const hash = createHash('sha256');
  for (const file of readdirSync(SOURCE).sort()) hash.update(readFileSync(join(SOURCE, file)));
  const stamp = `// Compiled from ${SOURCE} (${hash.digest('hex')}).\n`;
  if (existsSync(OUTPUT) && readFileSync(OUTPUT, 'utf8').startsWith(stamp)) return;

  const { main } = await import('assemblyscript/asc');
  let binary;
  const { error } = await main([join(SOURCE, 'index.ts'), '--outFile', 'kernels.wasm', ...FLAGS], {
    stderr: process.stderr,
    writeFile: (_name, contents) => {
      binary = Buffer.from(contents);
    },
  });
  if (error) throw error;
  mkdirSync(dirname(OUTPUT), { recursive: true });
  writeFileSync(OUTPUT, `${stamp}export const KERNEL_BINARY: string = '${binary.toString('base64')}';\n`);
}
