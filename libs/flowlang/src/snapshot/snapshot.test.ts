import fc from 'fast-check';
import { FormatError, restoreFlow } from '..';
import { BALLAST, Driver } from '../../test/driver';
import { runInNode } from '../../test/node';
import { seal } from '../envelope';
import type { RunState } from '../orchestration/run-state';
import { SNAPSHOT_FORMAT } from './format';

const warm = { restores: () => false };

describe('size', () => {
  test('a small flow has a small base and no deltas', () => {
    const run = new Driver('let sum = 0; for (let i = 0; i < 5; i++) sum += await Task.run("a", i)').complete(1, 1);
    expect(run.pieces).toHaveLength(1);
    expect(run.pieces[0].length).toBeLessThan(250);
  });

  test('Inputs stay out, even when parts are held or changed', () => {
    const inputs = { text: 'x'.repeat(1e5), rows: Array.from({ length: 1e4 }, (_, id) => ({ id })) };
    const source = `const { text, rows } = Inputs; rows[7].id = "changed"; await Task.run("a"); await Task.run("a")
      return [text.length, rows === Inputs.rows, Inputs.rows[7]]`;
    const run = new Driver(source, { inputs }).echo();
    expect(run.output).toEqual([1e5, true, { id: 'changed' }]);
    expect(run.written).toBeLessThan(1000);
  });

  test('what is no longer reachable is left out', () => {
    const run = new Driver(`{ ${BALLAST} await Task.run("a") } await Task.run("b")`).complete('a');
    expect(run.pieces.join('').length).toBeLessThan(250);
  });

  test('long texts of one length are told apart, and each is written once', () => {
    const source = `const texts = Array.from({ length: 12 }, (_, i) => "x".repeat(17000) + "\\ud800" + (10 + i))
      await Task.run("a"); const again = [...texts]; await Task.run("a"); return again.map((text) => text.slice(-2))`;
    const run = new Driver(source).echo();
    expect(run.output).toEqual(Array.from({ length: 12 }, (_, i) => String(10 + i)));
    expect(run.written).toBeLessThan(13 * 17_000);
  });

  test.each([
    'const kept = []; for (let i = 0; i < N; i++) kept.push(await Task.run("a", { i }))',
    'const kept = {}; for (let i = 0; i < N; i++) kept["k" + i] = await Task.run("a", { i })',
    'const kept = new Map(); for (let i = 0; i < N; i++) kept.set(i, await Task.run("a", { i }))',
    'let text = ""; for (let i = 0; i < N; i++) text += await Task.run("a", "line " + i)',
    'const queue = new Array(N).fill(1); while (queue.length) await Task.run("a", queue.shift())',
    'await Promise.all(Array.from({ length: N }, (_, i) => Task.run("a", i)))',
    'await Promise.all(Array.from({ length: N }, async (_, i) => Task.run("b", await Task.run("a", i))))',
  ])('bytes grow with the steps: %s', (source) => {
    const perStep = (n: number) => {
      const run = new Driver(source.replace('N', String(n)), warm).echo();
      expect(run.status).toBe('completed');
      return run.written / n;
    };
    expect(perStep(1500)).toBeLessThan(perStep(300) * 1.5);
  });

  test.each([
    ['one text', 1, 'text += line'],
    ['texts side by side', 6, 'text = `${text}${line}\\n`'],
    ['many appends at each step', 1, 'for (const letter of line) text += letter'],
    ['a join', 1, 'text = [text, line].join()'],
  ])('only what was added to a text is written, also after a restore: %s', (_, count, append) => {
    const source = `return Promise.all(Array.from({ length: ${count} }, async (_, n) => {
      let text = String(n).repeat(20000)
      for (let i = 0; i < 10; i++) { const line = await Task.run("a", "line".repeat(30) + i); ${append} }
      return text
    }))`;
    const run = new Driver(source).echo();
    expect(run.written - run.pieces[0].length).toBeLessThan(count * 40_000);
    return expect(runInNode(source)).resolves.toEqual(run.output);
  });
});

describe('near the state limit', () => {
  const limits = { stateBytes: 2 ** 20 };

  test('one BigInt in many places is over it, and is not printed for each', () => {
    const run = new Driver('const all = Array(1e5).fill(2n ** 100000n); await Task.run("a")', { limits });
    expect(run.output.type).toBe('LimitExceeded');
  });

  test.each(['String(i).padEnd(1e5)', 'new Array(1e4)'])('overwritten values are let go: %s', (value) => {
    const source = `${BALLAST} await Task.run("a"); for (let i = 0; i < 50; i++) ballast[0] = ${value}; await Task.run("b")`;
    const { flow } = new Driver(source, { limits });
    flow.settle(1, true, 'null');
    flow.run(Infinity);
    expect((flow as never as { state: RunState }).state.vm.journal.changes.size).toBe(0);
    expect(flow.save()!.base).toBe(true);
  });
});

test('a base keeps the weak entries whose keys are alive, through any chain of them', () => {
  const source = `const links = new WeakMap(), first = {}
    { const keys = [first, ...Array.from({ length: 50 }, (_, i) => (i % 2 ? Symbol() : {}))]
      for (let i = 50; i > 0; i--) links.set(keys[i - 1], keys[i]).set({}, "dead") }
    await Task.run("a"); let count = 0; for (let key = first; (key = links.get(key)); ) count++; return count`;
  const run = new Driver(source);
  expect(run.pieces[0]).not.toContain('dead');
  expect(run.echo().output).toBe(50);
});

test('any changes to large values survive any mix of deltas and restores', async () => {
  const small = fc.nat(40);
  const value = fc.oneof(
    small.map(String),
    fc.constantFrom(
      'undefined',
      'NaN',
      '-0',
      '"a\\0\\ud800"',
      'o.inner',
      '({ n: 1 })',
      '[1, , 2]',
      '"ab".repeat(99)',
      'text',
    ),
  );
  const change = fc
    .tuple(fc.constantFrom('a', 'Inputs.a'), small, small, value)
    .chain(([a, i, j, v]) =>
      fc.constantFrom(
        ...[`push(${v})`, 'pop()', 'shift()', `unshift(${v})`, `splice(${i}, ${j % 4}, ${v}, 1)`, 'reverse()', 'sort()']
          .concat(`fill(${v}, ${i}, ${j})`, `copyWithin(${i}, ${j})`, `length = ${i}`, `extra = ${v}`)
          .map((member) => `${a}.${member}`),
        ...[`${a}[${i}] = ${v}`, `delete ${a}[${i}]`, `o.k${i} = ${v}`, `delete o.k${i}`, `o[${i}] = ${v}`],
        ...[`m.set(${i}, ${v})`, `m.delete(${i})`, `s.add(${v})`, `s.delete(${i})`, 'm.clear()', `o.inner.n = ${i}`],
        ...[
          `text += "${i}".repeat(70)`,
          `date.setTime(${i})`,
          'seen.push(entries.next().value?.[0])',
          're.test("aaaa")',
        ],
        ...Array(8).fill('await Task.run("a")'),
      ),
    );
  const program = (changes: string[]) => `${BALLAST}
    const a = ballast.slice(0, 30), m = new Map(a.entries()), s = new Set(a), entries = m.entries(), seen = []
    const o = { ...a, k1: 1, inner: { n: 0 } }, date = new Date(0), re = /a/g; let text = ""
    await Task.run("a"); ${changes.join('; ')}; await Task.run("a")
    const show = (x) => (Object.is(x, -0) ? "-0" : x === o.inner ? "inner" : typeof x === "object" ? x : String(x))
    return [[a, Inputs.a, o, [...m].flat(), [...s]].map((it) => [it.length, Object.entries(it).flat().map(show)]),
      text, date, seen, re.lastIndex, o.inner]`;
  const inputs = { a: Array.from({ length: 30 }, (_, i) => i) };
  const changes = fc.array(change, { minLength: 30, maxLength: 60 });
  await fc.assert(
    fc.asyncProperty(changes, fc.infiniteStream(fc.boolean()), async (list, restores) => {
      const run = new Driver(program(list), { inputs, restores: () => restores.next().value }).echo();
      expect(run.output).toEqual(await runInNode(program(list), inputs));
    }),
    { seed: 1, numRuns: 30 },
  );
});

describe('damage', () => {
  const withDeltas = () => {
    const run = new Driver(`${BALLAST} for (;;) ballast.push(await Task.run("a"))`).complete(1).complete(2);
    expect(run.pieces).toHaveLength(3);
    return run;
  };
  const reasonFor = ({ program, context, host }: Driver, pieces: string[]) => {
    try {
      restoreFlow(program, context, host, pieces);
      return 'read';
    } catch (error) {
      if (error instanceof FormatError) return error.reason;
      throw error;
    }
  };

  test("pieces that are changed, missing, reordered or another program's are corrupt", () => {
    const run = withDeltas();
    const [base, first, second] = run.pieces;
    const damaged = [
      [],
      [''],
      [base.replace('1499', '1498')],
      [base.slice(0, -1)],
      [base, second],
      [base, second, first],
    ];
    for (const pieces of [...damaged, [first], new Driver('await Timer.sleep(1)').pieces]) {
      expect(reasonFor(run, pieces)).toBe('corrupt');
    }
  });

  test('a later format is told from damage', () => {
    const run = withDeltas();
    expect(reasonFor(run, [seal(SNAPSHOT_FORMAT + 1, 'unknown', run.program.checksum).text])).toBe('newer');
  });

  test('nonsense under a valid checksum is an error, never a crash', () => {
    const run = new Driver(`const m = new Map([[1, /a/]]), e = new Error("m"), f = (() => m).bind(null, new Date())
      try { for (const x of [1]) await Promise.all([Task.run("a").then(f), Signal.when("s")]) } finally {}`);
    const tokens = run.pieces[0].slice(11).split(/([[\],])/);
    const atoms = tokens.flatMap((token, i) => (/^[^[\],]/.test(token) ? [i] : []));
    const nonsense = fc.constantFrom(
      '0',
      '1',
      '2',
      '7',
      '-1',
      '1e9',
      '0.5',
      'null',
      '"x"',
      '[]',
      '[3]',
      '{}',
      '["Math"]',
    );
    const edits = fc.array(fc.tuple(fc.constantFrom(...atoms), nonsense), { minLength: 1, maxLength: 3 });
    const reasons = fc.sample(edits, { seed: 1, numRuns: 500 }).map((list) => {
      const json = Object.assign([...tokens], Object.fromEntries(list)).join('');
      return reasonFor(run, [seal(SNAPSHOT_FORMAT, json, run.program.checksum).text]);
    });
    expect(new Set(reasons)).toEqual(new Set(['corrupt', 'read']));
  });
});
