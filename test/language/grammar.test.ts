import { nodeAccepts, parserDifference } from './support/node-parser';
import { mutate, Random, seeds } from './support/random';
import { INVALID, NOT_EVEN_SLOPPY, SLOPPY, VALID } from './support/syntax-cases';

test.each(INVALID)('refuses %j, as Node does', (source) => {
  expect(nodeAccepts(source)).toBe(false);
  expect(parserDifference(source)).toBeUndefined();
});

test.each(VALID)('reads %j as Node does', (source) => {
  expect(nodeAccepts(source)).toBe(true);
  expect(parserDifference(source)).toBeUndefined();
});

test.each([...SLOPPY, ...NOT_EVEN_SLOPPY])('reads %j in a package as Node does', (source) => {
  expect(nodeAccepts(source, 'commonjs')).toBe(SLOPPY.includes(source));
  expect(parserDifference(source, 'commonjs')).toBeUndefined();
});

test('a mutated source is never accepted or read against Node, and hardly ever refused against it', () => {
  const sources = seeds(3000).map((seed) => mutate(new Random(seed), [...VALID, ...VALID, ...INVALID]));
  const differences = sources.map((source) => ({ source, how: parserDifference(source) })).filter(({ how }) => how);
  expect(differences.filter(({ how }) => !how.startsWith('refused'))).toEqual([]);
  expect(differences.length).toBeLessThan(sources.length / 200);
});
