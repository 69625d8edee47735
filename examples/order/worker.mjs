// A worker as you would deploy it. RHYTHM_WORKER_ADDRESS and RHYTHM_TOKEN tell it where to connect.
import { Worker } from 'rhythm-flow';
import * as tasks from './tasks.mjs';

const worker = new Worker();

for (const [name, task] of Object.entries(tasks)) {
  worker.task(name, async (args, context) => {
    try {
      const result = await task(args, context);
      console.log(`✓ ${name} ${JSON.stringify(args)}`);
      return result;
    } catch (error) {
      console.log(`✗ ${name}: ${error.message}`);
      throw error;
    }
  });
}

for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => worker.stop({ timeout: '20s' }));

await worker.start();
console.log('The worker is ready.');
