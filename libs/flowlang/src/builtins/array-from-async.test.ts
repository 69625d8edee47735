/** Node 20 has no `Array.fromAsync` to compare with. The run is restored at each `hop`. */
import { Driver } from '../../test/driver';

const PRELUDE = `
  const log = [];
  const hop = (value) => Task.run('hop', value);
  const fail = (reason) => hop().then(() => Promise.reject(reason));
  async function* pages() { try { yield await hop(1); yield await hop(2) } finally { log.push(await hop('closed')) } }
  class List extends Array {}
  const outcome = (promise) => promise.catch((error) => ['rejects', error.name ?? error, ...log]);`;

test.each([
  ['Array.fromAsync(pages())', [1, 2]],
  ['Array.fromAsync(new Set([hop(1), 2]))', [1, 2]],
  ['Array.fromAsync({ length: 2, 0: hop(1) })', [1, null]],
  [
    'Array.fromAsync(pages(), function (n, i) { return hop([n, i, this]) }, "t")',
    [
      [1, 0, 't'],
      [2, 1, 't'],
    ],
  ],
  ['List.fromAsync(pages()).then((list) => [list instanceof List, list.length])', [true, 2]],
  ['Array.fromAsync(pages(), () => fail("late"))', ['rejects', 'late', 'closed']],
  ['Array.fromAsync(pages(), () => { throw "early" })', ['rejects', 'early', 'closed']],
  ['Array.fromAsync.call(function () { return Object.freeze({}) }, pages())', ['rejects', 'TypeError', 'closed']],
  ['Array.fromAsync({ length: 1, 0: fail("item") })', ['rejects', 'item']],
  ['Array.fromAsync({ length: 2 ** 32 })', ['rejects', 'RangeError']],
  ['Array.fromAsync(null)', ['rejects', 'TypeError']],
  ['Array.fromAsync([], 1)', ['rejects', 'TypeError']],
])('%s', (expression, expected) =>
  expect(new Driver(`${PRELUDE} return await outcome(${expression})`).echo().output).toEqual(expected),
);
