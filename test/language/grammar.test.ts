import { nodeAccepts, parserDifference } from './support/node-parser';
import { mutate, Random, seeds } from './support/random';
import { INVALID, VALID } from './support/syntax-cases';

test.each(INVALID)('refuses %j, as Node does', (source) => {
  expect(nodeAccepts(source)).toBe(false);
  expect(parserDifference(source)).toBeUndefined();
});

test.each(VALID)('reads %j as Node does', (source) => {
  expect(nodeAccepts(source)).toBe(true);
  expect(parserDifference(source)).toBeUndefined();
});

test('a mutated source is never accepted or read against Node, and hardly ever refused against it', () => {
  const sources = seeds(3000).map((seed) => mutate(new Random(seed), [...VALID, ...VALID, ...INVALID]));
  const differences = sources.map((source) => ({ source, how: parserDifference(source) })).filter(({ how }) => how);
  expect(differences.filter(({ how }) => !how.startsWith('refused'))).toEqual([]);
  // Such as `await` as a name, or a target of a pattern in parentheses.
  expect(differences.length).toBeLessThan(sources.length / 200);
});
