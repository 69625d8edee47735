import { inFlowlang, inNode } from './support/compare';
import { CORPUS } from './support/corpus';

test('Node prints what each script says it does', () => {
  const printed = inNode(CORPUS.map(({ script }) => script));
  expect(CORPUS.map(({ title }, index) => [title, printed[index]])).toEqual(
    CORPUS.map(({ title, expected }) => [title, expected]),
  );
});

test.each(CORPUS.map(({ title, script, expected }) => [title, script, expected]))('%s', async (_, script, expected) => {
  expect(expected).not.toEqual([]);
  expect(await inFlowlang(script)).toEqual(expected);
  expect(await inFlowlang(script, true)).toEqual(expected);
});
