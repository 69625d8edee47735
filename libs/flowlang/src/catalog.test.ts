import './orchestration/api';
import { CONSTRUCTORS, GLOBALS, MEMBERS, METHODS, SIGNATURES } from './catalog';
import { HAS_NO_INPUTS } from './compiler/program';
import type { Native } from './vm/natives';
import { globals, shared } from './vm/realm';
import { Obj, protos } from './vm/values';

const sorted = (names: Iterable<string>) => [...new Set(names)].sort();

/** With those that it inherits from any built-in but the prototypes of all objects and all functions. */
function namesOf(object: Obj): string[] {
  const { proto, props } = object;
  const inherited = proto && proto !== protos.Object && proto !== protos.Function ? namesOf(proto) : [];
  return [...Object.keys(props), ...inherited];
}

test('the globals and constructors are those that exist', () => {
  expect(sorted([...globals.keys(), 'Inputs'])).toEqual(sorted(GLOBALS));
  expect(sorted(GLOBALS.filter((name) => (globals.get(name) as Native)?.construct))).toEqual(sorted(CONSTRUCTORS));
});

test('the members of each global are those that exist', () => {
  const members = [...globals]
    .map(([name, value]) => [name, value instanceof Obj ? namesOf(value) : []] as const)
    .map(([name, keys]) => [name, sorted(keys.filter((key) => key !== 'prototype' && key !== HAS_NO_INPUTS))] as const)
    .filter(([, keys]) => keys.length > 0);
  expect(Object.fromEntries(members)).toEqual(
    Object.fromEntries(Object.entries(MEMBERS).map(([name, keys]) => [name, sorted(keys)])),
  );
});

/** The catalog adds what each value of the kind has anyway, and omits what always throws. */
const EXCEPTIONS: Record<string, { added?: string[]; omitted?: string[] }> = {
  Iterator: { added: ['next'] },
  Function: { added: ['length', 'name'], omitted: ['arguments', 'caller'] },
};

test.each(Object.keys(METHODS))('the methods of %s are those that exist', (kind) => {
  const { added = [], omitted = [] } = EXCEPTIONS[kind] ?? {};
  expect(sorted([...Object.keys(protos[kind].props), ...added, 'constructor'])).toEqual(
    sorted([...METHODS[kind], ...omitted, 'constructor']),
  );
});

test('each signature is that of a built-in', () => {
  expect(Object.keys(SIGNATURES).filter((path) => !(shared.get(path) as Native)?.arity)).toEqual([]);
});
