/**
 * Suspended runs outlive releases. If a test here fails, stored programs or snapshots would be misread: undo the change,
 * or raise the format, keep reading the earlier ones, and add a fixture for the new one. A fixture is never regenerated.
 */
import { createHash } from 'node:crypto';
import { loadProgram, restoreFlow } from '.';
import { Driver } from '../test/driver';
import { advanceToFixture, finishFixture } from '../test/fixture-runs';
import fixture from '../test/format-1.json';
import { assertSameState } from '../test/same-state';
import { Method, Op, Resumption } from './compiler/opcodes';
import { PROGRAM_FORMAT } from './compiler/program';
import { seal } from './envelope';
import { OPERATIONS } from './orchestration/operation';
import { FIRST_PATHS, FIRST_TAGS } from './snapshot/first-format';
import { SNAPSHOT_FORMAT } from './snapshot/format';
import { LAYOUTS } from './snapshot/tags';
import { ITERATIONS } from './vm/collections';
import { GENERATOR_STATES } from './vm/frames';
import { Patch } from './vm/journal';
import { allLayouts, Layout } from './vm/layouts';
import { COMBINATORS, PromiseState } from './vm/promise-cells';
import { shared } from './vm/realm';
import { SYMBOL_KINDS } from './vm/symbols';
import { ERROR_FAMILIES, Lock } from './vm/values';

const fingerprint = (data: unknown) => createHash('sha256').update(JSON.stringify(data)).digest('hex').slice(0, 12);

test('the opcodes change only with the program format', () => {
  const released = Object.entries(Op).filter((entry) => entry.some((part) => Number(part) <= Op.InstanceOf));
  expect(fingerprint(Object.fromEntries(released))).toBe('861f3e6cef12');
  expect([PROGRAM_FORMAT, fingerprint([Op, Method, Resumption])]).toEqual([2, '6105074fc048']);
});

test('the numbers that snapshots hold change only with the snapshot format', () => {
  const kinds = LAYOUTS.map(({ type }) => type.name);
  const numbered = [Patch, Lock, PromiseState, COMBINATORS, OPERATIONS.slice(0, 5), ITERATIONS, ERROR_FAMILIES];
  expect(fingerprint([kinds.slice(0, FIRST_TAGS), ...numbered])).toBe('b1f0c51bb1a8');
  expect([SNAPSHOT_FORMAT, fingerprint([kinds, GENERATOR_STATES, SYMBOL_KINDS, OPERATIONS])]).toEqual([
    2,
    '67e9a77f381e',
  ]);
});

test('every kind of cell has both a layout and a tag', () => {
  const names = (layouts: Layout[]) => layouts.map(({ type }) => type.name).sort();
  expect(names(LAYOUTS)).toEqual(names(allLayouts()));
});

test('every built-in that a snapshot may name is still there', () => {
  expect(fixture.builtIns.split(' ').filter((path) => !shared.has(path))).toEqual([]);
  expect([...FIRST_PATHS].sort()).toEqual(fixture.builtIns.split(' ').sort());
});

// Between them, the runs hold every kind of cell, patch and continuation, and go on to use every instruction.
describe.each(fixture.runs)('the run "$name", stored in format 1', ({ program, inputs, pieces, pending, output }) => {
  const start = () => advanceToFixture(new Driver(loadProgram(program), { inputs, restores: () => false }));
  const restore = (run: Driver) => restoreFlow(run.program, run.context, run.host, pieces);

  test('is read as the state that its program reaches today', () => {
    const run = start();
    assertSameState(run.flow, restore(run));
    expect(restore(run).pending()).toEqual(pending);
  });

  test('goes on to its end', () => {
    const run = start();
    Object.assign(run, { flow: restore(run), pieces: [...pieces] });
    expect(finishFixture(run).flow.outcome!.output).toBe(output);
  });
});

describe('a run of a format 1 program', () => {
  const formats = (pieces: string[]) => [...new Set(pieces.map((piece) => piece.split(':')[1]))];

  test.each(fixture.runs)('"$name" is still written in format 1, for older engines', ({ program, inputs }) => {
    expect(formats(advanceToFixture(new Driver(loadProgram(program), { inputs })).pieces)).toEqual(['1']);
  });
});

test.each([
  ['newer', seal(PROGRAM_FORMAT + 1, 'unknown', 0).text],
  ['corrupt', fixture.runs[0].program.slice(0, -1)],
  ['corrupt', seal(PROGRAM_FORMAT, '{"functions":[]}', 0).text],
  ['corrupt', ''],
])('a program that cannot be read is reported as %s', (reason, text) => {
  expect(() => loadProgram(text)).toThrow(expect.objectContaining({ name: 'FormatError', reason }));
});
