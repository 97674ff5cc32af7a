import { bertArchitectures } from './bert.js';
import { resNetArchitectures } from './resnet.js';
import { vitArchitectures } from './vit.js';

export const encoderArchitectures = [...bertArchitectures, ...resNetArchitectures, ...vitArchitectures];
