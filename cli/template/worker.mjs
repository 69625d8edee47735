// Runs the tasks for a deployed Rhythm, at RHYTHM_WORKER_ADDRESS. `rhythm run` and `rhythm dev` need no worker.
import { Worker } from 'rhythm-flow';
import * as tasks from './tasks.mjs';

const worker = new Worker().tasks(tasks);
for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => worker.stop({ timeout: '20s' }));

await worker.start();
console.log('The worker is ready.');
