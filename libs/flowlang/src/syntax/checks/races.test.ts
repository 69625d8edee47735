import { parse } from '..';

const PRELUDE = 'let stop = false; const seen = [], state = {}, nap = Timer.sleep(1);\n';
const SETS = 'Signal.when("stop").then(() => { stop = true })';
const check = (source: string) => parse({ name: 'a.flow', source: PRELUDE + source }).diagnostics;

test.each([
  `${SETS}; while (!stop) await Timer.sleep(1)`,
  `const within = (promise) => Promise.race([promise, nap]); await within(${SETS})`,
  `const stopped = ${SETS}; while (!stop) await Promise.race([stopped, nap])`,
  `const stopped = ${SETS}; await Promise.race([stopped, nap]); await Promise.any([stopped, nap])`,
  `await Promise.race([${SETS}, nap])`,
  `await Promise.race_kv({ stopped: ${SETS}.catch(() => {}), nap })`,
  `const waits = [${SETS}]; await Promise.race([...waits, nap])`,
  `const stopped = () => ${SETS}; await Promise.race([stopped(), nap])`,
  `function stopped() { return ${SETS} } await Promise.race([stopped(), nap])`,
  'const wait = Signal.when("stop"), stopped = wait.then(() => (state.stop = true)); await Promise.race([stopped, nap])',
  'function onStop(why) { seen.push(why) } await Promise.race([Signal.next("stop").then(onStop), nap])',
  'const stopped = (async () => { await Signal.when("stop"); stop = true })(); await Promise.race([stopped, nap])',
  'async function listen() { stop = await Signal.when("stop") } await Promise.race([listen(), nap])',
])('warns once, at the wait, of %s', (source) => {
  const column = source.search(/Signal\./) + 1;
  expect(check(source)).toMatchObject([
    { severity: 'warning', line: 2, column, hint: expect.stringContaining('Signal.on') },
  ]);
});

test.each([
  `await ${SETS}`,
  `await Promise.all([${SETS}, nap])`,
  'const load = async () => { await Signal.when("a"); stop = true }, done = load().catch(() => {}); await done',
  'await Promise.race([Signal.when("a").then(() => "a"), nap])',
  'await Promise.race([Signal.when("a").then((got) => { let n = 0; n++; got.n = n; console.log(n); return got }), nap])',
  'await Promise.race([Signal.when("a", { timeout: 1 }).catch(() => { stop = true }), nap])',
  'await Promise.race([Task.run("a").then(() => { stop = true }), Signal.when("a")])',
  'async function collect() { for (;;) seen.push(await Signal.when("a")) } await Promise.race([collect(), nap])',
  'async function ask() { seen.push(1); return await Signal.when("a") } await Promise.race([ask(), nap])',
  'const a = a.then(() => { stop = true }), b = [...b], c = () => c(); await Promise.race([a, b, c()])',
])('is silent about %s', (source) => {
  expect(check(source)).toEqual([]);
});

test('warns in TypeScript, under whatever name Signal is imported', () => {
  const source = `import { Signal as S, Timer } from 'rhythm-flow/flow';
    export default async function () {
      let why: string | undefined;
      await Promise.race([S.when<string>('stop').then((text: string) => void (why = text)), Timer.sleep(1)]);
    }`;
  expect(parse({ name: 'a.flow.ts', source, language: 'ts' }).diagnostics).toMatchObject([{ line: 4 }]);
});
