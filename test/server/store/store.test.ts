import { temporaryFolder } from './folders.js';
import { storeSuite } from './store-suite.js';

storeSuite('SQLite and a folder', async () => ({ dataDir: temporaryFolder() }));
