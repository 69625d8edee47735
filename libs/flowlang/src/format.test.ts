/**
 * Suspended runs outlive releases. If a test here fails, stored programs or snapshots would be misread: undo the change,
 * or raise the format, keep reading the earlier ones, and add a fixture for the new one. A fixture is never regenerated.
 */
import { createHash } from 'node:crypto';
import { DEFAULT_LIMITS, loadProgram, restoreFlow } from '.';
import fixture from '../test/format-1.json';
import { Op } from './compiler/opcodes';
import { PROGRAM_FORMAT } from './compiler/program';
import { seal } from './envelope';
import { SNAPSHOT_FORMAT } from './snapshot/format';
import { Patch } from './snapshot/journal';
import { ITERATIONS } from './vm/collections';
import { ERROR_FAMILIES } from './vm/errors';
import { LAYOUTS } from './vm/layouts';
import { COMBINATORS, OPERATIONS, PromiseState } from './vm/promise-cells';
import { Lock } from './vm/values';

const fingerprint = (data: unknown) => createHash('sha256').update(JSON.stringify(data)).digest('hex').slice(0, 12);

test('the opcodes change only with the program format', () => {
  expect([PROGRAM_FORMAT, fingerprint(Op)]).toEqual([1, '861f3e6cef12']);
});

test('the numbers that snapshots hold change only with the snapshot format', () => {
  const kinds = LAYOUTS.map(({ type }) => type.name);
  const numbered = [kinds, Patch, Lock, PromiseState, COMBINATORS, OPERATIONS, ITERATIONS, ERROR_FAMILIES];
  expect([SNAPSHOT_FORMAT, fingerprint(numbered)]).toEqual([1, 'b1f0c51bb1a8']);
});

test('a run stored in format 1, with every kind of cell and patch, goes on to its end', () => {
  const host = { now: () => 0, random: () => 0, uuid: () => '', limits: DEFAULT_LIMITS };
  const flow = restoreFlow(loadProgram(fixture.program), fixture.context, host, fixture.pieces);
  expect(flow.listeners()).toEqual([{ op: 5, name: 'go' }]);
  for (const { op, kind } of flow.pending()) {
    if (kind === 'timer') flow.expire(op);
    else flow.settle(op, true, String(op));
    flow.run(Infinity);
  }
  expect(JSON.parse(flow.outcome!.output)).toEqual([
    [3, 3, null, 5],
    [1, 'in', 2],
    400,
    { b: 2, c: 3, d: 4, e: 5, g: 7, f: 6 },
    { done: true },
    [3, 3, 4, 4, 5, 5, 7, 7, 6, 6],
    true,
    'NaN',
    ['/a/g', '1', 'RangeError: m'],
    5,
    7,
    ['a', 'b'],
    true,
    { rows: [{}, { seen: true }] },
    true,
    'xxy',
  ]);
});

test.each([
  ['newer', seal(PROGRAM_FORMAT + 1, 'unknown', 0).text],
  ['corrupt', fixture.program.slice(0, -1)],
  ['corrupt', seal(PROGRAM_FORMAT, '{"functions":[]}', 0).text],
  ['corrupt', ''],
])('a program that cannot be read is reported as %s', (reason, text) => {
  expect(() => loadProgram(text)).toThrow(expect.objectContaining({ name: 'FormatError', reason }));
});
