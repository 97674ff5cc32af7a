import { register } from '../registry.js';
import { importedFamily } from './family.js';

register(importedFamily);
