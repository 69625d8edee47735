import { checkRegExp, compileRegex } from '.';
import { Random, seeds } from '../../../../test/language/support/random';
import { finish, nodeSpans, ourSpans, TestMeter } from '../../test/regexps';
import { LinearSearch } from './linear-search';
import { parsePattern } from './parse';
import { Plan } from './plan';
import { splitsPair } from './text';

const words = ({ raw }) => raw[0].trim().split(/\s+/);

const ATOMS = words`a a a b b A . \w \W \s \d [ab] [^a] [a-z] \n k ſ ß \u212a é 😀 \ud83d \ude00 [😀a] 𐐀`;
const PROPERTIES = words`\p{L} \P{Lu} [\p{Script=Greek}\d] [^\p{Ll}b] \u{1f600}`;
const CLASS_SETS = words`[\q{ab|a|}] [\q{aa|😀b}b] [\q{ab|bb|b}--\q{bb}] [[\q{aa|ba}a]&&\q{aa|a}] [\w--[a]] [[ab][^\w]]`;
const LEGACY = words`\8 \01 \c \cJ ] a{ \p [\w-a] \u{2} (?=a)* (?=(a))? (?!b){2}`;
const QUANTIFIERS = words`* + ? *? +? ?? {0} {2} {1,2} {0,2}? {2,} {2,}? {0,3}`;
const LETTERS = [...'aaaabbbAB kKſßẞ\u212aéÉσ1\n\r😀𐐀𐐨', '\ud83d', '\ude00', '1\ufe0f\u20e3'];
const SYNTAX = words`
  ( ( ) ) [ [ ] ] { } ? * + | ^ $ \ \ / - -- && , 1 2 0 a b k c u x p q B < > = ! : . 😀 (?<a> (?<𝒜> (?<\u0061> \k<a>
  (?: (?= (?<! (?i: {1} {2,1} \p{L} \P{Any} \p{WSpace} \p{sc=Grek} \p{Nope} \p{Basic_Emoji} \P{Basic_Emoji} \q{ \u{61} [^
`.concat('\n', '\u2028');

const some = (random, most, make) => Array.from({ length: random.below(most + 1) }, make);

function randomPattern(random, flags) {
  const extras = /^[^i]*v/.test(flags) ? [...PROPERTIES, ...CLASS_SETS] : /[uv]/.test(flags) ? PROPERTIES : LEGACY;
  const isRegular = random.oneIn(2);
  let groups = 0;
  const options = (depth) => [terms(depth), ...some(random, random.oneIn(2) ? 2 : 0, () => terms(depth))].join('|');
  const terms = (depth) => some(random, 3, () => term(depth)).join('');
  const term = (depth) => {
    if (random.oneIn(10)) return random.pick(['^', '$', '\\b', '\\B']);
    if (random.oneIn(12)) return random.pick(extras);
    if (!isRegular && depth > 0 && random.oneIn(6)) return `(?${random.pick(words`= ! <= <!`)}${options(depth - 1)})`;
    return atom(depth) + (random.oneIn(2) ? random.pick(QUANTIFIERS) : '');
  };
  const atom = (depth) => {
    if (!isRegular && random.oneIn(6)) return `(?:${random.pick(words`\1 \1 \2 \k<g1>`)})`;
    if (depth === 0 || random.oneIn(2)) return random.pick(ATOMS);
    return `(${random.oneIn(3) ? '?:' : `?<g${++groups}>`}${options(depth - 1)})`;
  };
  const source = options(1 + random.below(3));
  return isRegular || groups > 1 ? source : `${source}(?<g${groups + 1}>a?)()`;
}

function linearSpans(plan, text, from, sticky) {
  return finish(new LinearSearch(plan, text, from, sticky ? from : text.length, new TestMeter()).run());
}

/** A class under the `v` flag, and a pattern that means the same under `u`. */
function randomClass(random, depth) {
  if (depth === 0) {
    const member = random.pick(words`a k K ſ 𐐀 \w \W \d \p{Lu} \P{Lu} \P{Any} \p{Any} [a-k] [] [^] \q{b} \ud83d`);
    return [member, member.replace(/\\P(.*)/, '[^\\p$1]').replace('\\q{b}', 'b')];
  }
  const [[a, plainA], [b, plainB]] = [0, 1].map(() => randomClass(random, random.below(depth)));
  return random.pick([
    [`[${a}${b}]`, `(?:${plainA}|${plainB})`],
    [`[${a}&&${b}]`, `(?:(?=${plainB})${plainA})`],
    [`[${a}--${b}]`, `(?:(?!${plainB})${plainA})`],
    [`[^${a}${b}]`, `(?:(?!${plainA}|${plainB})[^])`],
  ]);
}

test('random classes under the v flag match as their equivalents under u do in Node', () => {
  for (const seed of seeds(100)) {
    const random = new Random(seed);
    const [source, plain] = randomClass(random, 3);
    const flags = random.pick(['y', 'iy']);
    const ours = LETTERS.filter((letter) => ourSpans(source, `${flags}v`, letter));
    const nodes = LETTERS.filter((letter) => nodeSpans(plain, `${flags}u`, letter));
    expect([source, flags, ours]).toEqual([source, flags, nodes]);
  }
});

test('both searches match random patterns as Node does', () => {
  for (const seed of seeds(1500)) {
    const random = new Random(seed);
    const flags = [...'imsy'].filter(() => random.oneIn(4)).join('') + random.pick(['', '', 'u', 'v']);
    const source = randomPattern(random, flags);
    const plan = new Plan(parsePattern(source, flags, Number), new TestMeter());
    for (let i = 0; i < 6; i++) {
      const text = some(random, 7, () => random.pick(i < 3 ? LETTERS : ['a', 'b'])).join('');
      const from = random.oneIn(3) ? random.below(text.length + 1) : 0;
      const expected = nodeSpans(source, flags, text, from);
      // Against the specification, Node starts some matches in the middle of a code point.
      if (plan.unicode && [from, ...(expected ?? [])].some((position) => splitsPair(text, position))) continue;
      const found = [ourSpans(source, flags, text, from)];
      if (plan.unrolledSize) found.push(linearSpans(plan, text, from, flags.includes('y')));
      for (const spans of found.filter((spans) => String(spans) !== String(expected))) {
        expect({ source, flags, text, from, spans }).toEqual({ source, flags, text, from, spans: expected });
      }
    }
  }
});

/** Node 20 lacks modifiers, and groups that share a name. */
const NEWER = /\(\?[-ims]+:|\(\?<.*>.*\|.*\(\?<.*>/s;

test('random sources are refused or printed as by Node', () => {
  const printed = (make) => {
    try {
      return make().source;
    } catch {
      return undefined;
    }
  };
  for (const seed of seeds(3000)) {
    const random = new Random(seed);
    const flags = random.pick(['', 'u', 'v']);
    const source = some(random, 6, () => random.pick(SYNTAX)).join('');
    if (NEWER.test(source)) continue;
    const ours = checkRegExp(source, flags) ? undefined : compileRegex(source, flags, Number).source;
    const nodes = printed(() => new RegExp(source, flags));
    if (ours !== nodes) expect([source, flags, ours]).toEqual([source, flags, nodes]);
  }
});
