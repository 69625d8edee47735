/** What the built-ins for texts, numbers and URLs do that cannot be compared with Node. */
import { DEFAULT_LIMITS } from '#common';
import { Driver, programOf } from '../../test/driver';
import { startFlow } from '../index';

const outputOf = (source: string) => new Driver(source).echo().output;

/** Runs a flow that does not wait, with a UUID whose random digits count up. */
function runInSlices(source: string, slice: number) {
  const host = {
    now: () => 0,
    random: () => 0,
    uuid: () => '01020304-0506-4070-8809-0a0b0c0d0e0f',
    limits: DEFAULT_LIMITS,
  };
  const context = { id: 'run-1', name: 'test', version: 'v1', parentId: null, inputs: '{}' };
  const flow = startFlow(programOf(source), context, host);
  let slices = 1;
  while (!flow.run(slice)) slices++;
  return { slices, output: JSON.parse(flow.outcome!.output) };
}

test('getRandomValues fills just its view, with only the random digits of UUIDs', () => {
  const source =
    'const all = new Uint8Array(20); crypto.getRandomValues(new Int16Array(all.buffer, 2, 8)); return [...all]';
  expect(runInSlices(source, 1e6).output).toEqual([0, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 1, 0, 0]);
});

test.each([
  ['crypto.getRandomValues(new Float32Array(1))', 'TypeMismatchError'],
  ['crypto.getRandomValues([0])', 'TypeMismatchError'],
  ['crypto.getRandomValues(new Uint16Array(32769))', 'QuotaExceededError'],
  ['new URL("http://" + "é".repeat(5000))', 'TypeError'],
  ['new TextDecoder("utf-16le").decode(Uint8Array.of(1), { stream: true })', 'RangeError'],
  ['BigInt.asUintN(2 ** 21, -1n)', 'RangeError'],
])('%s is a %s', (expression, name) => {
  expect(outputOf(`try { ${expression} } catch (error) { return error.name }`)).toBe(name);
});

test('a URL ignores a host that would make it invalid', () => {
  const source = 'return Object.assign(new URL("x://user@a/"), { host: ":b", hash: "c" }).href';
  expect(new Driver(source).output).toBe('x://user@a/#c');
});

test('only the host name of a URL is bounded', () => {
  const source = `const long = "é".repeat(5000), url = new URL("a/" + long, "http://a"), before = url.href
    url.host = long
    return [url.href === before, new URL("data:," + long).pathname.length]`;
  expect(outputOf(source)).toEqual([true, 30_001]);
});

test.each([
  ['re.test(text)', true],
  ['re.exec(text).index', 0],
  ['text.search(re)', 0],
  ['text.split(re)', ['', '']],
  ['text.replace(re, "x")', 'x'],
  ['text.match(re).length', 1],
])('one long search is sliced in %s', (expression, expected) => {
  const source = `const text = "ab".repeat(50_000) + "c", re = /(?:a|b)*c/g; return ${expression}`;
  const { slices, output } = runInSlices(source, 10_000);
  expect(output).toEqual(expected);
  expect(slices).toBeGreaterThan(5);
});

test('the v flag steps over whole characters, also in a subclass', () => {
  const source = 'return [RegExp, class extends RegExp {}].map((Kind) => "😀".replace(new Kind("", "gv"), "-"))';
  expect(outputOf(source)).toEqual(['-😀-', '-😀-']);
});

test("a search that leaves lastIndex as it was does not save a module's regular expression", () => {
  const files = { 'words.js': 'export const WORD = /\\w+/g' };
  const written = (use: string) =>
    new Driver(`import { WORD } from "./words.js"; Inputs; ${use}; await Task.run("a")`, { files }).written;
  const unchanged = written('"a b".replace(WORD, ""), "a".match(WORD), "a".search(WORD), WORD.test(" ")');
  expect(unchanged).toBeLessThan(written('') + 8);
  expect(written('WORD.test("a")')).toBeGreaterThan(unchanged + 8);
});

test('the methods of URLs, their parameters and decoders journal what they change', () => {
  const changes = [
    'url.searchParams',
    'url.hash = "x"',
    'live.search = "z=1"',
    ...['append("a", 1)', 'set("a", 1)', 'delete("a")', 'sort()'].map((call) => `live.searchParams.${call}`),
    'keys.next()',
    'decoder.decode(Uint8Array.of(0xc3), { stream: true })',
    'new TextEncoder().encodeInto("a", bytes)',
  ];
  for (const change of changes) {
    const source = `const ballast = "x".repeat(2e4), url = new URL("http://a"), live = new URL("http://a?c&b&a")
      const keys = live.searchParams.keys(), decoder = new TextDecoder(), bytes = new Uint8Array(1)
      await Task.run("saved"); ${change}; await Task.run("changed")
      return [ballast, url, live, keys, decoder, bytes]`;
    expect(new Driver(source).complete('saved').pieces).toHaveLength(2);
  }
});
