// Starts the workflow `order`, works on its tasks, and prints the OpenTelemetry packages that got loaded.
import { createRequire } from 'node:module';
import { Client, Worker } from 'rhythm-flow';

const client = new Client();
const worker = new Worker().tasks({
  charge(_, { attempt }) {
    if (attempt === 1) throw Object.assign(new Error('card 4242-secret'), { name: 'Declined' });
  },
  pack: async () => (await client.startTask('label')).result(),
  label() {},
});
await worker.start();
await (await client.start('order', { card: '4242-secret' })).result();
await worker.stop();

const files = Object.keys(createRequire(import.meta.url).cache);
console.log([...new Set(files.flatMap((file) => /@opentelemetry.([\w-]+)/.exec(file)?.[1] ?? []))].join(' '));
