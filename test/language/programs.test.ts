import { inFlowlang, inNode } from './support/compare';
import { generateProgram } from './support/generator';
import { Random, seeds } from './support/random';

const SEEDS = seeds(60);
const PROGRAMS = SEEDS.map((seed) => generateProgram(new Random(seed)));

test('random programs print what they print in Node', async () => {
  const expected = inNode(PROGRAMS);
  expect(expected.flat().length).toBeGreaterThan(5 * PROGRAMS.length);
  for (const [index, source] of PROGRAMS.entries()) {
    const title = `seed ${SEEDS[index]}\n${source}`;
    expect({ title, lines: await inFlowlang(source, SEEDS[index] % 2 === 0) }).toEqual({
      title,
      lines: expected[index],
    });
  }
}, 3_600_000);
