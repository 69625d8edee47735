import { Driver } from '../../test/driver';

test('shows the variables in scope, what is awaited, and the branches', () => {
  const run = new Driver(`const order = { id: 1 }; order.self = order
    let odd = [undefined, NaN, new Date(0), new Map([[1, 2]]), new Error("m"), /a/g, Task.run("unawaited")]
    await Promise.race([Timer.sleep(1), Task.run("first")])
    await Promise.all([1, 2].map(async function pack(n) {
      await Signal.when("box " + n)
    }))
    const later = 1`);
  const { variables, waitingOn, branches } = run.complete('first').flow.inspect();
  expect(variables).toEqual({
    order: { id: 1, self: '[circular]' },
    odd: [
      '[undefined]',
      '[NaN]',
      '1970-01-01T00:00:00.000Z',
      { '[Map]': [[1, 2]] },
      { type: 'Error', message: 'm' },
      '/a/g',
      '[pending promise]',
    ],
  });
  expect(waitingOn).toEqual([1, 2].map((n) => ({ op: n + 3, kind: 'signal', name: `box ${n}`, line: 5 })));
  expect(branches).toMatchObject([1, 2].map((n) => ({ name: 'pack', line: 5, variables: { n } })));
});

test.each([
  ['flow', 'async function main() { const total = 5; await Timer.sleep(1) }'],
  [
    'ts',
    'import { Timer } from "rhythm-flow/flow"; export default async () => { const total: number = 5; await Timer.sleep(1) }',
  ],
] as const)('the main function of a %s file is its body', (language, source) => {
  expect(new Driver(source, { language }).flow.inspect()).toMatchObject({ variables: { total: 5 }, branches: [] });
});

test('stays small for a state that unfolds without bound', () => {
  const run = new Driver(`let wide = ["x".repeat(1e5)]; for (let i = 0; i < 99; i++) wide = [wide, wide]
    const long = new Array(1e6).fill(1), last = "shown"; await Timer.sleep(1)`);
  const inspection = run.flow.inspect();
  expect(JSON.stringify(inspection).length).toBeLessThan(1e6);
  expect(inspection.variables.last).toBe('shown');
});

test("shows a method's this, with its private fields", () => {
  const run = new Driver(`class Order { id = 1; #paid = false; async pay() { this.#paid = await Task.run("pay") } }
    await new Order().pay(); await Task.run("ship")`);
  expect(run.flow.inspect().branches[0].variables.this).toEqual({ '[Order]': { id: 1, '#paid': false } });
});

test('hidden properties take room, as they take time', () => {
  const run = new Driver(`const o = {}; for (let i = 0; i < 2000; i++) Object.defineProperty(o, i, {})
    const all = Array(1000).fill(o); await Timer.sleep(1)`);
  expect((run.flow.inspect().variables.all as unknown[]).length).toBeLessThan(200);
});
