/** Node 20 has no set operations to compare with. */
import { Driver } from '../../test/driver';

const outputOf = (source: string) => new Driver(source).echo().output;

test.each([
  ['union', [3, 1, 2, 4], [3, 1, 2, 4, 5]],
  ['intersection', [3, 2], [3, 2]],
  ['difference', [1], [1]],
  ['symmetricDifference', [1, 4], [1, 4, 5]],
])('%s keeps the order of the specification', (name, ofEqual, ofLarger) => {
  const source = `const set = new Set([3, 1, 2])
    const results = [[2, 4, 3], [2, 4, 3, 5]].map((other) => set.${name}(new Set(other)))
    await Task.run("a")
    return [...results, set].map((result) => [...result])`;
  expect(outputOf(source)).toEqual([ofEqual, ofLarger, [3, 1, 2]]);
});

test('a smaller other side is gone through, and gives an intersection its order', () => {
  const source = `const set = new Set([3, 1, 0]), other = { size: 2, has() { throw 1 }, keys: () => [-0, 3].values() }
    return [[...set.intersection(other)], [...set.difference(other)], set.isSupersetOf(other), set.isDisjointFrom(other)]`;
  expect(outputOf(source)).toEqual([[0, 3], [1], true, false]);
});

test.each([
  [[1], [1, 2], [true, false, false]],
  [[1, 2], [1], [false, true, false]],
  [[1], [2], [false, false, true]],
  [[], [], [true, true, true]],
])('%j is compared with a Map of %j', (own, other, expected) => {
  const source = `const set = new Set([${own}]), map = new Map([${other}].map((key) => [key, 0]))
    return [set.isSubsetOf(map), set.isSupersetOf(map), set.isDisjointFrom(map)]`;
  expect(outputOf(source)).toEqual(expected);
});

test('an answer that is known early closes the keys', () => {
  const source = `const seen = []
    function* keys() { try { yield 5; seen.push("went on") } finally { seen.push("closed") } }
    return [new Set([1, 2]).isSupersetOf({ size: 1, has() {}, keys }), seen]`;
  expect(outputOf(source)).toEqual([false, ['closed']]);
});

test.each([
  ['[1]', 'TypeError'],
  ['{ size: -1, has() {}, keys() {} }', 'RangeError'],
  ['{ size: 1, keys() {} }', 'TypeError'],
  ['{ size: 1, has() {}, keys() {} }', 'TypeError'],
])('%s is refused as the other side', (other, name) => {
  expect(outputOf(`try { new Set().union(${other}) } catch (error) { return error.name }`)).toBe(name);
});
