/** A change that is not journalled is lost at the next restore. The driver compares every restore with the memory. */
import { Driver } from '../../test/driver';
import { MEMBERS, METHODS } from '../catalog';

/** Each is large enough to be saved as patches. */
const RECEIVERS = {
  Array: [
    '[5, 3, , 8, 1, 9, 2, [7]]',
    'Object.assign([], { 0: 2, 1: 1, 2100: 0 })',
    '({ length: 3, 0: 2, 2: 1, a, b, c })',
  ],
  Date: ['new Date(1e12)'],
  Error: ['new Error("m", { cause: 1 })'],
  Function: ['Promise.withResolvers().resolve'],
  Iterator: ['[1, 2].keys()', '"aa".matchAll(/a/g)', 'new Set("ab").values()'],
  Map: ['new Map([..."abcdef"].entries())'],
  Promise: ['Promise.withResolvers().promise'],
  RegExp: ['/1/g'],
  Set: ['new Set([0, 1, 2, 3, 4, 5])'],
};
const ARGUMENTS = ['[]', '[1]', '[1, 3]', '[9, 2, 3, 4]', '[(x, y) => y - x]'];

/** Saves the values once for each change, which is an expression in `it`, and then makes all the changes. */
function check(values: string[], changes: string[]): void {
  const source = `const ballast = "x".repeat(2e5), a = 1, b = 2, c = 3, subjects = {}
    const changes = { ${changes.map((change) => `${JSON.stringify(change)}: (it) => ${change}`)} }
    for (const name in changes) subjects[name] = [${values}]
    await Task.run("saved")
    for (const name in changes) for (const it of subjects[name]) try { changes[name](it) } catch {}
    await Task.run("changed")`;
  const run = new Driver(source, { inputs: changes.map(() => ({ a: 1 })) }).complete('saved');
  expect(run.pieces).toHaveLength(2);
}

test.each(Object.entries(RECEIVERS))('the methods of %s journal what they change', (kind, receivers) => {
  const names = METHODS[kind].filter((name) => !name.includes('Locale'));
  check(
    receivers,
    names.flatMap((name) => ARGUMENTS.map((args) => `(${receivers[0]}).${name}.apply(it, ${args})`)),
  );
});

test('so do functions and operators', () => {
  const members = ['it.message', 'it.stack', 'it.length', 'it[1]', 'it.lastIndex'];
  check(
    [...Object.values(RECEIVERS).flat(), '/a/y', '/a/g', 'Inputs.pop()'],
    [
      ...MEMBERS.Object.filter((name) => name !== 'create').map((name) => `Object.${name}(it, { 1: 0, message: 0 })`),
      ...['match', 'matchAll', 'replace', 'replaceAll', 'search', 'split'].map((name) => `"aa".${name}(it, "b")`),
      ...members.flatMap((member) => [`${member} = 1`, `delete ${member}`, `(delete ${member}, ${member} = 1)`]),
      ...['[...it]', '(([first]) => first)(it)', 'new Set(it)', 'Promise.race([it])', 'it(1)'],
    ],
  );
});
