/** Node 20 has no `Iterator` to compare with. */
import { Driver } from '../../test/driver';

/** `counter` gives 1, 2, 3 and so on up to `last`, and logs what it is asked. */
const PRELUDE = `
  const log = [];
  const hop = () => Task.run('hop');
  const attempt = (work) => { try { return work() } catch (error) { return error.name ?? error } };
  const boom = () => { throw 'boom' };
  const counter = (last = Infinity, n = 0) => Object.assign(Object.create(Iterator.prototype), {
    next: () => (log.push('next'), { value: ++n, done: n > last }),
    return: () => (log.push('return'), {}),
  });`;

const outputOf = (source: string) => new Driver(PRELUDE + source).echo().output;

test.each([
  ['counter(3).map((n, i) => n * 10 + i).toArray()', [10, 21, 32]],
  ['counter(5).filter((n, i) => n % 2 && i > 0).toArray()', [3, 5]],
  [
    '[counter().drop(1.9).take("2").toArray(), log]',
    [
      [2, 3],
      ['next', 'next', 'next', 'return'],
    ],
  ],
  ['[counter(1).drop(Infinity).toArray(), counter(1).take(Infinity).toArray()]', [[], [1]]],
  ['[...counter(2).flatMap((n, i) => (i ? { next: counter(1).next } : [n, [n]]))]', [1, [1], 1]],
  [
    '[counter(3).reduce((all, n, i) => `${all} ${n}@${i}`), counter(1).reduce((all, n, i) => [all, i], 9)]',
    ['1 2@1 3@2', [9, 0]],
  ],
  ['[counter().find((n) => n > 1), log]', [2, ['next', 'next', 'return']]],
  ['[counter().some((n) => n > 1), counter(1).some((n) => n > 1)]', [true, false]],
  ['[counter().every((n) => n < 2), counter(1).every((n) => n < 2)]', [false, true]],
  ['(counter(2).forEach((n, i) => log.push([n, i])), log)', ['next', [1, 0], 'next', [2, 1], 'next']],
  [
    '[new Map([[1, 2]]).keys().map(String).next(), String(counter().take(1))]',
    [{ value: '1', done: false }, '[object Iterator Helper]'],
  ],
])('%s', (expression, expected) => expect(outputOf(`return ${expression}`)).toEqual(expected));

test.each([
  ['counter().map(1)', 'TypeError', ['return']],
  ['counter().take(-1)', 'RangeError', ['return']],
  ['counter().drop()', 'RangeError', ['return']],
  ['counter().filter(boom).next()', 'boom', ['next', 'return']],
  ['counter().reduce(boom, 0)', 'boom', ['next', 'return']],
  ['counter().flatMap(() => "text").next()', 'TypeError', ['next', 'return']],
  ['counter().flatMap(() => ({ next: boom })).next()', 'boom', ['next', 'return']],
  ['Object.assign(counter(), { next: boom }).map(String).next()', 'boom', []],
  ['counter(0).reduce(boom)', 'TypeError', ['next']],
  ['const it = counter().map(() => it.next()); it.next()', 'TypeError', ['next', 'return']],
  ['new Iterator()', 'TypeError', []],
  ['Iterator.from(1)', 'TypeError', []],
  ['Reflect.set(Iterator.prototype, Symbol.toStringTag, "x")', 'TypeError', []],
])('%s throws', (source, thrown, log) =>
  expect(outputOf(`return [attempt(() => { ${source} }), log]`)).toEqual([thrown, log]),
);

test('a chain of helpers is saved between any two items', () => {
  const source = `
    function* naturals() { for (let n = 0; ; n++) yield n }
    const items = naturals().drop(1).filter((n) => n % 2).flatMap((n) => [n, -n]).map((n, i) => [i, n]).take(3);
    await hop();
    for (const item of items) log.push(item), await hop();
    return [log, items.next().done]`;
  expect(outputOf(source)).toEqual([
    [
      [0, 1],
      [1, -1],
      [2, 3],
    ],
    true,
  ]);
});

test('return closes the inner iterator and then the source, once', () => {
  const source = `
    function* inner() { try { yield 1 } finally { log.push('inner') } }
    const items = counter().flatMap(inner);
    items.next();
    await hop();
    return [items.return(5), items.return(), items.next(), log]`;
  expect(outputOf(source)).toEqual([{ done: true }, { done: true }, { done: true }, ['next', 'inner', 'return']]);
});

test('Iterator.from wraps only what is no Iterator', () => {
  const source = `
    const own = counter(), wrapped = Iterator.from({ next: own.next });
    await hop();
    return [Iterator.from(own) === own, wrapped.take(2).toArray(), wrapped.return(), [...Iterator.from('ab')]]`;
  expect(outputOf(source)).toEqual([true, [1, 2], { done: true }, ['a', 'b']]);
});

test('a subclass of Iterator has the helpers, and may have its own tag', () => {
  const source = `
    class Ones extends Iterator { next() { return { value: 1, done: false } } }
    const before = String(new Ones());
    Ones.prototype[Symbol.toStringTag] = 'Ones';
    await hop();
    return [new Ones().take(2).toArray(), before, String(new Ones()), counter().constructor === Iterator]`;
  expect(outputOf(source)).toEqual([[1, 1], '[object Iterator]', '[object Ones]', true]);
});
