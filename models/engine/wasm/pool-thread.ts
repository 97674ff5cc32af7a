import { workerData } from 'node:worker_threads';
import { TaskQueue } from './task-queue.js';

const { module, memory, queue } = workerData;
new TaskQueue(new WebAssembly.Instance(module, { env: { memory } }).exports, queue).serve();
