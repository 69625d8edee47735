import Ajv from 'ajv';
import * as YAML from 'yaml';
import { parse } from '..';
import schema from '../../../../../schema/flow.schema.json';
import { keysOf, KINDS } from './graph';

const check = (source) => parse({ name: 'a.flow.yaml', source, language: 'yaml' });
const said = ({ line, column, message, hint }) => `${line}:${column} ${message} ${hint ?? ''}`;
/** The first of the lines is line 2. */
const steps = (...lines) => `steps:\n${lines.map((line) => `  ${line}\n`).join('')}`;
const fitsSchema = (source) => new Ajv().validate(schema, YAML.parse(source));

const FULL = `name: Order
description: é😀
steps:
  a:
    task: reserve
    forEach: \${{ Inputs.lines }}
    with: { sku: "\${{ item.sku }}" }
    retry: { maximumAttempts: 5, initialInterval: 1s }
    rateLimit: { key: k, limit: 1, per: 1s }
    concurrency: { key: k, limit: "\${{ Inputs.n }}" }
  b: { signal: packed, timeout: 2 days, needs: a }
  c: { sleep: 500, needs: [b], if: steps.a.length > 0 }
  d: { workflow: ship, id: x, needs: c }
output: \${{ steps }}
`;

test('a flow with every kind of step compiles and fits the schema', () => {
  expect(check(FULL)).toMatchObject({ diagnostics: [], metadata: { name: 'Order', description: 'é😀' } });
  expect(fitsSchema(FULL)).toBe(true);
});

test('UTF-16 with CRLF gives the same program', () => {
  expect(check(Buffer.from(`\uFEFF${FULL.replaceAll('\n', '\r\n')}`, 'utf16le'))).toEqual(check(FULL));
});

test.each(Object.keys(KINDS))('the schema has the keys of a %s step', (kind) => {
  expect(Object.keys(schema.definitions[kind].properties).sort()).toEqual(keysOf(kind).sort());
});

test.each([
  ['', /^1:1 A YAML flow needs `steps`/],
  ['steps: {}\noutptu: 1', /^2:1 A flow has no key `outptu`. Did you mean `output`/],
  [steps('a:', '  task: t', '  need: b'), /^4:5 A `task` step has no key `need`. Did you mean `needs`/],
  [steps('a:', '  sleep: 1s', '  with: 1'), /^4:5 A `sleep` step has no key `with`/],
  [steps('a:', '  with: 1'), /^2:3 The step `a` must have exactly one of/],
  [steps('a:', '  task: t', '  sleep: 1s'), /^4:5 The step `a` must have exactly one of/],
  [steps('a:', '  task: t', '  retry:', '    maxAttempts: 1'), /^4:5 .*did you mean "maximumAttempts"/],
  [steps('a:', '  task: 5'), /^3:11 .*must be a string/],
  [steps('a:', '  task: t', '  forEach: 5'), /^4:14 `forEach` takes one expression/],
])('the compiler and the schema both refuse %j', (source, expected) => {
  expect(check(source).diagnostics.map(said)).toEqual([expect.stringMatching(expected)]);
  expect(fitsSchema(source)).toBe(false);
});

const withValue = (...lines) => steps('pay: { task: t }', 'b:', '  task: t', ...lines);

test.each([
  [
    steps('a: { task: t, needs: b }', 'b: { task: t, needs: [a] }'),
    /^3:25 The steps form a cycle: `b` needs `a` needs `b`/,
  ],
  [steps('a: { task: t, needs: a }'), /^2:24 The steps form a cycle/],
  [withValue('  needs: pya'), /^5:12 There is no step `pya`. Did you mean `pay`/],
  [withValue('  with: ${{ steps.pay }}'), /^5:15 The step `b` uses `pay`, but does not need it first. Add `pay`/],
  [withValue('  if: steps["pay"]'), /^5:9 The step `b` uses `pay`/],
  [withValue('  with: ${{ steps.b }}'), /^5:15 .*its own result/],
  [withValue('  with: ${{ steps[Inputs.id] }}'), /^5:15 A step must name each step/],
  ['steps: {}\noutput: ${{ steps.nope }}', /^2:13 There is no step `nope`/],
  [withValue('  with: ${{ item }}'), /^5:15 `item` exists only in a step with `forEach`/],
  [withValue('  with: ${{ $step0 }}'), /^5:15 `\$step0` is not declared/],
  [withValue('  with: >-', '    ${{ Inputs.a', '      .map(a => fetch(a)) }}'), /^7:19 `fetch` is not available/],
  [withValue('  with: "a\\t\\"b\\" ${{ 1 }} ${{ nope }}"'), /^5:34 `nope` is not declared/],
  [withValue('  with: ${{ 1 + }}'), /^5:\d+ (Expected|Unexpected)/],
  [withValue('  with: ${{ 1); (2 }}'), /^5:11 This must hold one expression/],
  [withValue('  with: ${{ }}'), /^5:11 This must hold one expression/],
  [withValue('  with: a ${{ 1'), /^5:13 This `\$\{\{` is never closed/],
  [withValue('  with: ${{ a ? b : c }}'), /^5:11 This is not valid YAML.*Put quotes around/],
  [withValue('  if: ${{ 1 }} && ${{ 2 }}'), /^5:9 `if` takes one expression/],
  [withValue('  with: 712345678901234567'), /^5:11 .*UnsafeInteger/],
  [withValue('  with: .inf'), /^5:11 JSON cannot hold/],
  [withValue('  with: *a'), /^5:11 No anchor `&a`/],
  [withValue('  with: !env A'), /^5:11 This is not valid YAML/],
  [withValue('  task: u'), /^5:5 The key `task` is given twice/],
  [withValue('  timeout: 1 month'), /^5:5 .*ambiguous/],
  ['steps:\n\ta: 1', /^2:1 This is not valid YAML: Tabs/],
  ['steps: {}\n---\nsteps: {}', /^2:1 .*a flow is one document/],
])('reports %j', (source, expected) => {
  expect(check(source).diagnostics.map(said)).toEqual([expect.stringMatching(expected)]);
});

test('reports all of a file’s problems', () => {
  const source = steps(
    'a: { task: t, needs: z }',
    'b: { sleep: soon }',
    'c: { task: t, with: "${{ nope }}" }',
    'd: {}',
  );
  expect(check(source).diagnostics.map(({ line }) => line)).toEqual([2, 3, 4, 5]);
});

test.each([
  ['an alias to itself', 'steps: {}\noutput: &a [*a]', /nesting limit/],
  ['deep nesting', `steps: {}\noutput: ${'['.repeat(5000)}${']'.repeat(5000)}`, /nesting limit/],
  [
    'multiplying aliases',
    `steps: {}\noutput:\n- &a0 1\n${Array.from({ length: 30 }, (_, n) => `- &a${n + 1} [*a${n}, *a${n}]\n`).join('')}`,
    /limit of 200000 values/,
  ],
  ['aliases of long text', `steps: {}\noutput: [&a ${'a'.repeat(100_000)}${', *a'.repeat(1000)}]`, /source limit/],
])('stops at %s', (_, source, expected) => expect(check(source).diagnostics[0].message).toMatch(expected));
