import fc from 'fast-check';
import { checkRegExp, compileRegex } from '.';

const free = () => {};

function ours(source, flags, text, from) {
  return compileRegex(source, flags, free).match(text, from, flags.includes('y'), free, free);
}

function nodes(source, flags, text, from) {
  const regex = new RegExp(source, `${flags}dg`);
  regex.lastIndex = from;
  return regex.exec(text)?.indices.flatMap((span) => span ?? [-1, -1]);
}

test.each([
  ['^(\\w+)$', 'm', 'one\r\ntwo\u2028three'],
  ['^$', 'm', 'a\r\nb'],
  ['^.$', '', '😀'],
  ['^.$', 'u', '😀'],
  ['\\ud83d', '', 'a😀'],
  ['\\s+', '', 'a\u00a0\ufeff\vb'],
  ['k', 'i', '\u212a K'],
  ['k', 'iu', '\u212a K'],
  ['\\p{Lu}\\P{L}', 'u', 'aÉ1'],
  ['(?:(a)|b)+', '', 'ab'],
  ['(a*)*', '', 'b'],
  ['(?:"([^"]*)"|\\w)+', '', '""a'],
  ['(z)((a+)?(b+)?(c))*', '', 'zaacbbbcac'],
  ['[]|[^]', '', '\n'],
  ['\\101\\cJ\\c{]', '', 'A\n\\c{]'],
  ['a$', '', 'a\n'],
  ['b', 'y', 'ab'],
  ['\\b(\\w)+|^ ', 'my', '😀a b\r c'],
])('/%s/%s on %j matches as in Node', (source, flags, text) => {
  for (let from = 0; from <= text.length; from++) {
    expect(ours(source, flags, text, from)).toEqual(nodes(source, flags, text, from));
  }
});

test('random patterns match as in Node, or are refused', () => {
  const { pattern } = fc.letrec((tie) => ({
    atom: fc.oneof(
      { maxDepth: 2 },
      fc.constantFrom('a', 'b', 'A', '.', '\\w', '\\s', '[^a]', '😀', '\\n'),
      fc.tuple(fc.constantFrom('(', '(?:'), tie('pattern')).map(([open, inner]) => `${open}${inner})`),
    ),
    term: fc.oneof(
      {
        weight: 6,
        arbitrary: fc
          .tuple(tie('atom'), fc.constantFrom('', '', '', '*', '+', '?', '*?', '+?', '{2}', '{1,2}'))
          .map((parts) => parts.join('')),
      },
      fc.constantFrom('^', '$', '\\b'),
    ),
    pattern: fc
      .array(fc.array(tie('term'), { minLength: 1, maxLength: 3 }), { minLength: 1, maxLength: 2 })
      .map((options) => options.map((terms) => terms.join('')).join('|')),
  }));
  const text = fc.string({ unit: fc.constantFrom('a', 'b', 'A', ' ', '\n', '\r', '😀'), maxLength: 8 });
  fc.assert(
    fc.property(pattern, fc.constantFrom('', 'i', 'm', 's', 'u', 'y', 'mu'), text, (source, flags, input) => {
      fc.pre(checkRegExp(source, flags) === undefined);
      expect(ours(source, flags, input, 0)).toEqual(nodes(source, flags, input, 0));
    }),
    { seed: 1, numRuns: 1000 },
  );
});

test.each([
  ['a(?=b)', '', /lookahead/],
  ['(?<!a)b', '', /lookbehind/],
  ['(a)\\1', '', /backreferences/],
  ['(?<x>a)\\k<x>', '', /backreferences/],
  ['(?:a=(\\w*)|;)+', '', /optional capture/],
  ['a{1001}', '', /above 1000/],
  ['(a{1000}){1000}', '', /this large/],
  ['(', '', /Unterminated group/],
  ['a', 'gg', /Invalid flags/],
])('/%s/%s is refused', (source, flags, message) => {
  expect(checkRegExp(source, flags)).toMatch(message);
});
