// Generates the contract's types and the tree kernels, then compiles everything into dist/.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import {
  chmodSync,
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { compileKernels } from '../models/engine/wasm/assembly/build.mjs';

const GENERATED = 'proto/generated';
const DESCRIPTORS = 'dist/contract.binpb';
const DASHBOARD_FILES = ['server/dashboard/web/index.html', 'server/dashboard/web/style.css'];
const COMMAND_LINE = 'dist/server/cli/main.js';

function runTool(packageName, tool, args) {
  const folder = join('node_modules', packageName);
  const { bin } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const { status } = spawnSync(process.execPath, [join(folder, bin[tool]), ...args], { stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
}

function generateTypes() {
  const protos = readdirSync('proto', { recursive: true })
    .filter((file) => file.endsWith('.proto'))
    .sort();
  const hash = createHash('sha256');
  for (const file of protos) hash.update(readFileSync(join('proto', file)));
  const digest = hash.digest('hex');
  const stamp = join(GENERATED, 'source.sha256');
  if (existsSync(DESCRIPTORS) && existsSync(stamp) && readFileSync(stamp, 'utf8') === digest) return;
  rmSync(GENERATED, { recursive: true, force: true });
  const options = ['--longs=Number', '--enums=String', '--defaults', '--oneofs', '--includeComments'];
  const output = ['--grpcLib=@grpc/grpc-js', '--importFileExtension=.js', `--outDir=${GENERATED}`];
  runTool('@grpc/proto-loader', 'proto-loader-gen-types', [...protos, ...options, ...output, '--includeDirs=proto']);
  // Reflection serves these: the loader's own descriptors lack the imports and comments that grpcurl needs.
  mkdirSync('dist', { recursive: true });
  runTool('@bufbuild/buf', 'buf', ['build', '--output', DESCRIPTORS]);
  writeFileSync(stamp, digest);
}

generateTypes();
await compileKernels();
runTool('typescript', 'tsc', []);
chmodSync(COMMAND_LINE, 0o755);
for (const file of DASHBOARD_FILES) copyFileSync(file, join('dist', file));
