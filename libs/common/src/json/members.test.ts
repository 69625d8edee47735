import fc from 'fast-check';
import { splitMembers } from './members';

test('keeps the text of each member, and the last of a repeated name', () => {
  const json = '{ "a" : [1.0, {"b":"},:\\""}] ,"\\u0062":12345678901234567890,\n"c":1, "c":{} }';
  expect(Object.fromEntries(splitMembers(json))).toEqual({
    a: '[1.0, {"b":"},:\\""}]',
    b: '12345678901234567890',
    c: '{}',
  });
});

test('agrees with JSON.stringify', () => {
  fc.assert(
    fc.property(fc.dictionary(fc.string(), fc.jsonValue()), (object) => {
      const texts = Object.entries(object).map(([name, value]) => [name, JSON.stringify(value)]);
      expect([...splitMembers(JSON.stringify(object))]).toEqual(texts);
    }),
  );
});
