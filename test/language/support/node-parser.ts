/** Holds flowlang's parser against Node's for the verdict, and against Acorn's for the tree. */
import { parse as acorn } from 'acorn';
import { DEFAULT_LIMITS } from '#common';
import { convertProgram, Lines, Problems, readScript } from '#flowlang/testing';

const AsyncFunction = (async () => {}).constructor as FunctionConstructor;

/** A flow, or a package's CommonJS file, which is sloppy. */
type Goal = 'flow' | 'commonjs';

/** The errors that flowlang raises on purpose for valid JavaScript. */
const ON_PURPOSE = /not supported|The built-in|`\w+\.\w+` is not available|\((WRONG_ARG|NOT_A_F)/;
/** These do not count as refusals: they would hide a missing early error. */
const UNDECLARED = /is not declared|^`\w+` is not available/;
/** Node leaves an assignment to a call for run time, for the sake of old web pages; the standard refuses it. */
const CALL_TARGET = /cannot be assigned to/;

export function nodeAccepts(source: string, goal: Goal = 'flow'): boolean {
  try {
    const body = source.replace(/^#!/, '//');
    if (goal === 'flow') new AsyncFunction(`"use strict";${body}`);
    else new Function(body);
    return true;
  } catch {
    return false;
  }
}

const IGNORED = new Set(['start', 'end', 'loc', 'range', 'directive', 'raw', 'sourceType', 'id', 'expression']);

function shape(node: unknown): string {
  return JSON.stringify(node, (_, value) => {
    if (typeof value !== 'object') return `${typeof value} ${value}`;
    if (value === null) return value;
    // A function that is a branch of an `if` gets a block around it.
    if (value.type === 'BlockStatement' && value.range && value.range[0] === value.body[0]?.range[0])
      [value] = value.body;
    if (Array.isArray(value)) return value.filter((item) => item?.type !== 'EmptyStatement');
    const kept = Object.entries(value).filter(
      ([key, member]) =>
        (!IGNORED.has(key) || (member && typeof member === 'object' && 'type' in member)) &&
        !(key === 'value' && value.regex),
    );
    return Object.fromEntries(kept.sort(([a], [b]) => (a < b ? -1 : 1)));
  });
}

function acornBody(source: string, goal: Goal): unknown {
  try {
    const wrapped = `${goal === 'flow' ? '"use strict";async' : ';'} function f(){${source.replace(/^#!/, '//')}\n}`;
    return (acorn(wrapped, { ecmaVersion: 2025 }).body[1] as { body: { body: unknown } }).body.body;
  } catch {
    return undefined;
  }
}

/** How flowlang reads the source differently from Node, if it does. */
export function parserDifference(source: string, goal: Goal = 'flow'): string | undefined {
  const problems = new Problems();
  const lines = new Lines(source);
  const ast = readScript(source, lines, DEFAULT_LIMITS, problems, convertProgram, { goal, isPackage: goal !== 'flow' });
  const errors = problems.toDiagnostics('', lines).filter(({ severity }) => severity === 'error');
  const refusals = errors.filter(({ message }) => !UNDECLARED.test(message));
  if (!nodeAccepts(source, goal)) return refusals.length > 0 ? undefined : 'accepted, though Node refuses it';

  const expected = acornBody(source, goal);
  if (refusals.some(({ message }) => ON_PURPOSE.test(message))) return undefined;
  if (refusals.length > 0) {
    return !expected && CALL_TARGET.test(refusals[0].message) ? undefined : `refused: ${refusals[0].message}`;
  }
  if (!expected) return undefined;
  return shape(ast!.body) === shape(expected) ? undefined : 'read as another tree';
}
