import { register } from '../core/registry.js';
import { importedFamily } from './family.js';

register(importedFamily);
