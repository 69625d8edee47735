// Runs each of the scripts on stdin as the body of a strict async function, and prints what each logged and how it ended.
const { readFileSync } = require('node:fs');

const AsyncFunction = (async () => {}).constructor;
process.on('unhandledRejection', () => {}).on('rejectionHandled', () => {});

async function run(source) {
  const lines = [];
  const tasks = [];
  const Task = { run: () => new Promise((resolve) => tasks.push(resolve)) };
  let ending;
  new AsyncFunction('Task', 'console', `"use strict";${source}`)(Task, { log: (line) => lines.push(line) }).then(
    (value) => (ending = value == null ? [] : [`returns ${JSON.stringify(value)}`]),
    (error) => (ending = [`throws ${error.name}`]),
  );
  // Tasks finish one at a time, in the order of their calls, and only once nothing else can run.
  for (;;) {
    await new Promise(setImmediate);
    if (ending || tasks.length === 0) return [...lines, ...(ending ?? ['throws Deadlock'])];
    tasks.shift()(null);
  }
}

(async () => {
  const results = [];
  for (const source of JSON.parse(readFileSync(0, 'utf8'))) results.push(await run(source));
  process.stdout.write(JSON.stringify(results));
})();
