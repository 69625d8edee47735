/** How Rhythm's cost grows: `scale.mjs [SCENARIO…]`. Each scenario gets a new database and new services. */
import { open } from './engines/rhythm.mjs';
import { sustain } from './lib/load.mjs';
import { openServer, withDatabase } from './lib/postgres.mjs';
import { backlog, million, timers, transaction } from './scale/crowds.mjs';
import { cold, growth } from './scale/growth.mjs';
import { idle, soak } from './scale/endurance.mjs';
import { inspection } from './scale/inspection.mjs';
import { library } from './scale/library.mjs';
import { streams } from './scale/streams.mjs';
import { messages } from './scale/messages.mjs';
import { testing } from './scale/testing.mjs';

const SCENARIOS = {
  inspection,
  growth,
  library,
  messages,
  cold,
  testing,
  streams,
  timers,
  backlog,
  transaction,
  million,
  idle,
  soak,
};

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SCENARIOS);
const unknown = names.find((name) => !Object.hasOwn(SCENARIOS, name));
if (unknown) throw new Error(`There is no scenario "${unknown}": name any of ${Object.keys(SCENARIOS).join(', ')}.`);

const round = (value) => (typeof value === 'number' ? Number(value.toPrecision(value < 1000 ? 3 : 4)) : value);
const server = await openServer();
try {
  for (const name of names) {
    await withDatabase(server, async (url) => {
      const rhythm = await open(url);
      try {
        await sustain(rhythm.chain, { inFlight: 500, seconds: 3 });
        const table = await SCENARIOS[name](rhythm, url);
        console.log(name);
        console.table(JSON.parse(JSON.stringify(table, (_, value) => round(value))));
      } finally {
        await rhythm.close();
      }
    });
  }
} finally {
  await server.stop();
}
