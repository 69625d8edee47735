import Ajv from 'ajv';
import * as YAML from 'yaml';
import { parse } from '..';
import schema from '../../../../../schema/flow.schema.json';
import { keysOf, KINDS } from './graph';

const check = (source) => parse({ name: 'a.flow.yaml', source, language: 'yaml' });
const said = ({ line, column, message, hint }) => `${line}:${column} ${message} ${hint ?? ''}`;
/** The first of the lines is line 2. */
const steps = (...lines) => `steps:\n${lines.map((line) => `  ${line}\n`).join('')}`;
const validate = new Ajv().compile(schema);
const fitsSchema = (source) => validate(YAML.parse(source, { merge: true }));

const FULL = `name: Order
description: é😀
steps:
  a:
    task: reserve
    forEach: \${{ Inputs.lines }}
    with: { sku: "\${{ item.sku }}" }
    retry: { maximumAttempts: 5, initialInterval: 1s }
    totalTimeout: 5m
    rateLimit: { key: k, limit: 1, per: 1s }
    concurrency: { key: k, limit: "\${{ Inputs.n }}" }
  b: { signal: packed, timeout: 2 days, needs: a }
  c: { sleep: 500, needs: [b], if: steps.a.length > 0 }
  d: { workflow: ship, id: x, needs: c, labels: { stage: paid, limit: "\${{ Inputs.limit }}" } }
output: \${{ steps }}
`;

test('a flow with every kind of step compiles and fits the schema', () => {
  expect(check(FULL)).toMatchObject({ diagnostics: [], metadata: { name: 'Order', description: 'é😀' } });
  expect(fitsSchema(FULL)).toBe(true);
});

test.each(['import("a")', 'import.meta.url'])('refuses %s', (code) => {
  const { diagnostics } = check(steps('a:', '  task: a', `  with: \${{ ${code} }}`));
  expect(diagnostics.map(said)).toEqual([expect.stringMatching(/^4:15 A YAML flow cannot import/)]);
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

test('the compiler and the schema agree on each key with each kind of value', () => {
  const values = [
    '',
    '0',
    '1',
    '-1',
    '1.5',
    '3000000000',
    'true',
    '1h',
    'PT1M',
    '"1"',
    'Infinity',
    '""',
    '[]',
    '[[]]',
    '{}',
    '"${{ Inputs.a }}"',
  ];
  const nested = (key, fields) =>
    Object.keys(fields).map(
      (field) =>
        `task: t, ${key}: { ${Object.entries({ ...fields, [field]: '?' })
          .map((pair) => pair.join(': '))
          .join(', ')} }`,
    );
  const shapes = [
    ...Object.keys(KINDS).flatMap((kind) =>
      keysOf(kind).map((key) => (key === kind ? `${key}: ?` : `${kind}: 1h, ${key}: ?`)),
    ),
    ...Object.keys(schema.definitions.retry.properties).map((key) => `task: t, retry: { ${key}: ? }`),
    'workflow: w, labels: { stage: ? }',
    ...nested('concurrency', { key: 'k', limit: 1 }),
    ...nested('rateLimit', { key: 'k', limit: 1, per: '1s' }),
  ];
  // No schema can tell whether text is the id of a step, or an expression.
  const beyondSchema = /^There is no step|^`needs` takes|^Unexpected|^Expected|is not declared/;
  const differing = shapes
    .flatMap((shape) => values.map((value) => shape.replace('?', () => value)))
    .filter((keys) => {
      const source = steps(`a: { ${keys} }`);
      const [problem] = check(source).diagnostics;
      return fitsSchema(source) ? problem && !beyondSchema.test(problem.message) : !problem;
    });
  expect(differing).toEqual([]);
});

test.each([
  `x-careful: &careful { retry: true }\n${steps('a: { <<: *careful, task: t }')}`,
  steps('1: { task: t }', '2: { task: t, needs: [1] }', '3: { task: t, needs: }'),
  steps('a: { task: t, with: [0, 0.5, -1, "01234", 2027-01-01, steps.json, !!str 1] } # not ${{ 1 }}'),
  steps('a: { task: t, with: "${{ [...Inputs].sort().map((item) => (item.n = 1)) }}" }'),
])('the compiler and the schema both take %j', (source) => {
  expect([check(source).diagnostics, fitsSchema(source)]).toEqual([[], true]);
});

test.each(['Infinity', '.inf'])('maximumAttempts may be %s', (most) => {
  expect(check(steps(`a: { task: t, retry: { maximumAttempts: ${most} } }`)).diagnostics).toEqual([]);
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
  [withValue('  with: 01234'), /^5:11 YAML reads `01234` as a number, and drops its leading 0/],
  [withValue('  with: +15550100'), /^5:11 .*drops its leading \+/],
  [withValue('  if: ! Inputs.paid'), /^5:11 The tag `!` is not supported.*Write \$\{\{ !value/],
  [withValue('  if: !Inputs.paid'), /^5:9 This is not valid YAML.*Write \$\{\{ !value/],
  [withValue('  with: !!omap [a: 1]'), /^5:18 The tag `!!omap`/],
  [withValue('  with: Order #${{ Inputs.id }}'), /^5:17 YAML reads this as a comment/],
  [withValue('  with: #sales'), /^5:11 YAML reads this as a comment/],
  [withValue('  with: "{{inputs.parameters.id}}"'), /^5:11 This is passed on as text/],
  [withValue('  with: steps.pay.id'), /^5:11 This is passed on as text/],
  [withValue('  if: Inputs.size = 2'), /^5:9 An expression cannot change.*write ===/],
  [withValue('  needs: pay', '  with: ${{ steps.pay?.lines.sort() }}'), /^6:32 `sort` changes this list.*toSorted/],
  [withValue('  with: ${{ index }}'), /^5:15 `index` exists only in a step with `forEach`/],
  [withValue('  with: ${{ needs.pay }}'), /^5:15 .*is steps\.id/],
  [withValue('  with: ${{ github }}'), /^5:15 .*An expression sees `Inputs`/],
  [withValue('  dependencies: [pay]'), /^5:5 .*Did you mean `needs`/],
  [withValue('  continue-on-error: true'), /^5:5 .*To catch an error/],
  [withValue('  needs: pay, b'), /^5:12 .*needs: \[pay, pack\]/],
  [withValue('  timeout:'), /^5:5 `timeout` has no value/],
  [withValue('  retry: 3'), /^5:5 retry must be true, false or an object/],
  ['%YAML 1.1\n---\nsteps: {}', /^1:1 A flow is YAML 1.2/],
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
