/** Runs the examples in the pages on flows. */
import assert from 'node:assert/strict';
import { testFlow } from '#testing';
import { examplesIn } from './support/docs';

const inputs = {
  lines: [
    { sku: 'a', count: 1 },
    { sku: 'b', count: 2 },
  ],
};
const order = {
  inputs,
  tasks: { reserve: ({ count }) => ({ cents: count * 250 }), charge: ({ cents }) => ({ id: `receipt-${cents}` }) },
  workflows: { ship: 'return Inputs' },
  signals: ['approve', 'packed'].map((name) => ({ name, payload: { by: 'desk' } })),
};

describe('language.md', () => {
  const [first, ...others] = examplesIn('language.md', 'js');

  test('the order ships, or releases its stock', async () => {
    expect((await testFlow({ source: first, ...order })).output).toMatchObject({ by: 'desk', stock: inputs.lines });
    const release = jest.fn();
    const { error } = await testFlow({ source: first, inputs, tasks: { ...order.tasks, release } });
    expect([error!.type, release.mock.calls.length]).toEqual(['TimeoutError', 2]);
  });

  test.each(others)('example %# returns what it says', async (source) => {
    expect(`// => ${JSON.stringify((await testFlow({ source })).output)}`).toBe(source.trim().split('\n').at(-1));
  });
});

test.each(examplesIn('testing.md', 'js'))('example %# of testing.md passes its assertions', async (source) => {
  const run = new Function('assert', 'testFlow', `return (async () => { ${source.replace(/^import .*/gm, '')} })()`);
  // Jest gives the test other built-in classes than Node's `assert` knows.
  const deepEqual = (actual, expected) => expect(actual).toEqual(expected);
  await expect(run({ equal: assert.equal, deepEqual }, testFlow)).resolves.toBeUndefined();
});

test('the flow of typescript-flows.md', async () => {
  const source = examplesIn('typescript-flows.md', 'ts')[1];
  expect((await testFlow({ source, language: 'ts', ...order })).output).toBe('receipt-750');
  expect((await testFlow({ source, language: 'ts', ...order, signals: [] })).output).toBe('expired');
});

test('the handlers of typescript-flows.md', async () => {
  const options = {
    source: examplesIn('typescript-flows.md', 'ts')[2],
    language: 'ts' as const,
    tasks: { mail() {} },
    requests: ['a', 'b'].map((payload) => ({ name: 'note', payload })),
    callbacks: [{ payload: { verdict: 'fine' }, after: '2h' }],
  };
  expect(await testFlow(options)).toMatchObject({ output: 'fine', labels: { verdict: 'fine' } });
  const { error } = await testFlow({ ...options, signals: [{ name: 'withdraw', after: '1h' }] });
  expect(error!.type).toBe('AbortError');
});

test('the flows of yaml-flows.md', async () => {
  const runs = examplesIn('yaml-flows.md', 'yaml').map((source) => testFlow({ source, language: 'yaml', ...order }));
  expect((await Promise.all(runs)).map(({ output }) => output)).toEqual([
    { note: 'Paid with receipt-750' },
    { id: 'receipt-500' },
    { size: 'large', both: [2, 'two'] },
  ]);
});
