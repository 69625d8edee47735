/**
 * Computation in a flow beside `node --jitless`: `language.mjs [WORD]` runs the programs whose names hold that word.
 * Each sample is the first run of a program in a new process, sliced as an engine slices it, without its compilation.
 */
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { PROGRAMS } from './language/programs.mjs';
import { median } from './lib/load.mjs';

const SAMPLES = Number(process.env.SAMPLES ?? 5);
const SAMPLE = fileURLToPath(new URL('language/sample.mjs', import.meta.url));
const RUNNERS = { node: ['node'], jitless: ['node', '--jitless', '--no-expose-wasm'], flow: ['flow'] };

const table = {};
for (const name of Object.keys(PROGRAMS).filter((name) => name.includes(process.argv[2] ?? ''))) {
  const times = { node: [], jitless: [], flow: [] };
  const outputs = new Set();
  for (let i = 0; i < SAMPLES; i++) {
    for (const [runner, [how, ...flags]] of Object.entries(RUNNERS)) {
      const { ms, output } = JSON.parse(execFileSync(process.execPath, [...flags, SAMPLE, how, name]));
      times[runner].push(ms);
      outputs.add(output);
    }
  }
  if (outputs.size > 1) throw new Error(`"${name}" gives different results: ${[...outputs].join(' and ')}`);
  const [node, jitless, flow] = Object.values(times).map((samples) => Math.round(median(samples)));
  table[name] = {
    'node ms': node,
    'jitless ms': jitless,
    'flow ms': flow,
    'flow / jitless': +(flow / jitless).toFixed(1),
  };
}
console.table(table);
