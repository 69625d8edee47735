import { checkRegExp, compileRegex, PausedSearch } from '.';
import { finish, nodeSpans, ourSpans, TestMeter } from '../../test/regexps';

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
  ['\\B(?=(\\d{3})+(?!\\d))', '', '1234567'],
  ['(?<=(\\d+)(\\d+))$', '', '1053'],
  ['(?<=\\1(a))b', '', 'aab'],
  ['(?!(a)b)\\1a', '', 'aba'],
  ['(?<quote>["\']).*?\\k<quote>', '', '"it\'s"'],
  ['(.)\\1', 'iu', 'ſS𐐀𐐨'],
  ['(.)\\1', 'i', 'ſSéÉ'],
  ['\\b.', 'iu', ' ſ \u212a'],
  ['(?:a=(\\w*)|;)+', '', 'a=;a=b;'],
  ['(|a)*', '', 'aa'],
  ['a{9007199254740991}|b{0,9007199254740991}', '', 'abb'],
  ['\\p{WSpace}\\p{Script_Extensions=Latin}[\\p{Nd}x]', 'u', ' a1'],
  ['^\\p{RGI_Emoji}\\u200d', 'v', '👨‍👩‍👧'],
  ['[\\p{Emoji_Keycap_Sequence}--\\q{1\\ufe0f\\u20e3}]', 'v', '1\ufe0f\u20e32\ufe0f\u20e3'],
  ['(?<=(\\p{Basic_Emoji}))a', 'v', 'a😀a©\ufe0fa'],
  ['[^\\p{Basic_Emoji}&&\\p{So}]', 'v', '😀a'],
  ['(?<=([\\q{ab|b}]))c', 'v', 'abc'],
  ['[\\p{L}--[a-z]]+', 'v', 'aÉΩb'],
])('/%s/%s on %j matches as in Node', (source, flags, text) => {
  for (let from = 0; from <= text.length + 1; from++) {
    expect(ourSpans(source, flags, text, from)).toEqual(nodeSpans(source, flags, text, from));
  }
});

test.each([
  ['[^\\P{Any}]', 'v', 'a', [0, 1]],
  ['[[a-z]--k]', 'iv', 'kKL', [2, 3]],
  ['[\\q{ab|cd}--\\q{AB}]', 'iv', 'abCD', [2, 4]],
  ['\\1😀()', 'u', '😀', [0, 2, 2, 2]],
  ['\\B', 'u', 'a😀', [3, 3]],
  ['a(?i:b(?-i:c)[d])e', '', 'aBCDe aBcDE aBcDe', [12, 17]],
  ['(?s-m:.$)', 'm', 'a\n\n', [2, 3]],
  ['(?m:^b$)', '', 'a\nb\nc', [2, 3]],
  ['(a)(?i:\\1)\\1', '', 'aAA aAa', [4, 7, 4, 5]],
  ['(?i:\\b).', 'u', ' ſ', [1, 2]],
  ['(?-i:\\B).', 'iu', 'aſ ſ', [2, 3]],
  ['(?:(?<x>a)|(?<x>b))+\\k<x>', '', 'aba abb', [4, 7, -1, -1, 5, 6]],
])('/%s/%s on %j follows the specification, where Node 20 does not', (source, flags, text, spans) => {
  expect(ourSpans(source, flags, text)).toEqual(spans);
});

test.each([
  ['^(a{5000})(a{0,4096})(a*)b', '', `${'a'.repeat(20_000)}b`],
  ['^(.*)b(.{8192})', 'u', `b${'😀'.repeat(9000)}b😀`],
  ['^(\\w+)-\\1$', 'i', `${'ab'.repeat(5000)}-${'AB'.repeat(5000)}`],
  ['-(\\w+)$(?<=^\\1-\\1)', '', `${'ab'.repeat(5000)}-${'ab'.repeat(5000)}`],
  ['(?:(a)|b){1500,2000}?c', '', `${'ab'.repeat(1010)}c`],
  ['(\\w+)@(\\w+)', '', `${'a'.repeat(2000)}${' '.repeat(9000)}b@c`],
  ['(a)?(a)?(a)?(a)?(a)?(a)?(a)?(a)?(a+)b', '', `${'a'.repeat(100)}-${'a'.repeat(20)}b`],
  ['^(?:(a)|(b))*', '', 'ab'.repeat(50_000)],
])('/%s/%s matches a long text as in Node, with pauses', (source, flags, text) => {
  const paused = compileRegex(source, flags, Number).search(text, 0, false, new TestMeter());
  expect(paused).toBeInstanceOf(PausedSearch);
  expect(finish(paused)).toEqual(nodeSpans(source, flags, text));
});

test.each(['(a|b)*c', '(a|b)*(?=c).', '(?:(a|b)+)+c'])('searches for /%s/ can be paused side by side', (source) => {
  const regex = compileRegex(source, '', Number);
  const lengths = [300, 400, 500];
  const texts = lengths.map((length) => `${'a'.repeat(length)}-${'b'.repeat(length)}c`);
  let searches = texts.map((text) => regex.search(text, 0, false, new TestMeter()));
  while (searches.some((search) => search instanceof PausedSearch)) {
    searches = searches.map((search) => (search instanceof PausedSearch ? search.resume() : search));
  }
  expect(searches).toEqual(lengths.map((n) => [n + 1, 2 * n + 2, 2 * n, 2 * n + 1]));
});

describe('limits', () => {
  test.each([
    ['(a+)+$', 'a', 'b'],
    ['(a|a)*b', 'a', ''],
    ['(a*)*b', 'a', ''],
    ['(?:a{1,3}){1,3}b', 'a', ''],
    ['\\s+$', ' ', 'x'],
    ['.*.*.*=', 'a', ''],
    ['^(?:(a)|b)*$', 'a', 'c'],
  ])('/%s/ takes linear work and no memory', (source, unit, end) => {
    const meter = new TestMeter();
    expect(ourSpans(source, '', unit.repeat(50_000) + end, 0, meter)).toBeUndefined();
    expect(meter.steps).toBeLessThan(5 * 50_000);
    expect(meter.bytes).toBe(0);
  });

  test('a loop over a property costs less than a step a character, and no memory', () => {
    let text = '';
    for (let code = 0x40000; code < 0xe0000; code++) text += String.fromCodePoint(code);
    const meter = new TestMeter();
    expect(ourSpans('^\\P{L}+$', 'u', text, 0, meter)).toEqual([0, text.length]);
    expect(meter.steps).toBeLessThan(text.length / 2);
    expect(meter.bytes).toBe(0);
  });

  test.each([
    ['b', 'a'],
    ['a*', 'a'],
    ['a{200000}', 'a'],
    ['(a{100000})\\1', 'a'],
  ])('/%s/ reports its work in small parts', (source, unit) => {
    const meter = new TestMeter();
    ourSpans(source, '', unit.repeat(200_000), 0, meter);
    expect(meter.steps).toBeGreaterThanOrEqual(50_000);
    expect(meter.largestReport).toBeLessThan(2000);
  });

  test.each(['(a+)+\\1b', '(?=(a+)+b)', '(?:){1000000000}'])('/%s/ ends at the work limit', (source) => {
    const meter = Object.assign(new TestMeter(), { steps: 49_900_000 });
    expect(() => ourSpans(source, '', 'a'.repeat(50), 0, meter)).toThrow('work limit');
  });

  test('choices that must be kept count as memory', () => {
    const meter = Object.assign(new TestMeter(), { bytes: 62 * 2 ** 20 });
    expect(() => ourSpans('^(?:(?!b).)*$', '', 'a'.repeat(500_000), 0, meter)).toThrow('state limit');
  });

  test('a pattern still matches after others have pushed it out of the cache', () => {
    const regex = compileRegex('(?<digits>\\d+)', '', Number);
    for (let i = 0; i < 3; i++) compileRegex('a'.repeat(99_000 + i), '', Number);
    expect(compileRegex('(?<digits>\\d+)', '', Number)).not.toBe(regex);
    expect(finish(regex.search('a12', 0, false, new TestMeter()))).toEqual([1, 3, 1, 3]);
  });

  test('groups may nest 256 deep', () => {
    expect(ourSpans(`${'('.repeat(256)}a${')+'.repeat(256)}`, '', 'a')).toHaveLength(2 * 257);
  });
});

test.each([
  ['(', 'g', 'Invalid regular expression: /(/g: Unterminated group'],
  ['[\\p{Nope}]', 'u', 'Invalid regular expression: /[\\p{Nope}]/u: Invalid property name'],
  ['\\k<b>(?<a>)', '', 'Invalid named capture referenced'],
  ['(?<a>.)(?<a>.)', '', 'Duplicate capture group name'],
  ['(?i-i:a)', '', 'Duplicated flag'],
  ['a', 'gg', 'Invalid flags'],
  ['a', 'uv', 'Invalid flags'],
])('/%s/%s is malformed', (source, flags, message) => {
  expect(checkRegExp(source, flags)).toContain(message);
});

test.each([
  ['nested more than 256 deep are not supported', '(?='.repeat(20_000), ''],
  ['nested more than 256 deep are not supported', '['.repeat(20_000), 'v'],
  ['over 100000 characters are not supported', 'a'.repeat(100_001), ''],
  ['this large is not supported', '(?<a>)|'.repeat(10_000), ''],
  ['this large is not supported', `[${'\\p{L}'.repeat(10_000)}]`, 'u'],
])('a pattern is refused with "%s"', (message, source, flags) => {
  expect(checkRegExp(source, flags)).toContain(message);
});
