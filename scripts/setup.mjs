// Installs the dependencies of a fresh clone, so that `npm test`, `npm start` and `npm run demo` need no step before.
import { execSync } from 'node:child_process';
import { existsSync } from 'node:fs';

if (!existsSync('node_modules/typescript')) execSync('npm ci --ignore-scripts --include=dev', { stdio: 'inherit' });
