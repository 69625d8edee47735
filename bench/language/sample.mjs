/** Runs one program once, and prints its time and result: `sample.mjs node|flow NAME`. */
import { PROGRAMS } from './programs.mjs';

const [how, name] = process.argv.slice(2);
const source = PROGRAMS[name];

function inNode() {
  const run = new (async () => {}).constructor(`'use strict'; ${source}`);
  return async () => JSON.stringify(await run());
}

async function inFlow() {
  const { DEFAULT_LIMITS: limits } = await import('../../dist/libs/common/src/index.js');
  const { compile, loadProgram, startFlow } = await import('../../dist/libs/flowlang/src/index.js');
  const program = loadProgram(compile({ name, source }).program);
  return () => {
    const flow = startFlow(program, { id: 'run', name, version: '', parentId: null, inputs: '{}' }, { limits });
    while (!flow.run(100_000));
    return flow.outcome.output;
  };
}

const run = await (how === 'flow' ? inFlow() : inNode());
const began = performance.now();
const output = await run();
console.log(JSON.stringify({ ms: performance.now() - began, output }));
