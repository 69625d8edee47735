import { DEFAULT_LIMITS } from '#common';
import { convertProgram } from './convert/statements';
import { Problems } from './diagnostics';
import { Lines } from './lines';
import { type Dialect, readScript } from './script';

/** The messages for a source, and the types of its top-level nodes. Imports and exports are left unconverted. */
function read(source: string, goal: Dialect['goal'], isPackage = false) {
  const problems = new Problems();
  const lines = new Lines(source);
  let types: string[];
  const convert = (c, root) => {
    types = root.children.map(({ type }) => type);
    return convertProgram(c, { ...root, children: root.children.filter(({ type }) => !/^(im|ex)port_/.test(type)) });
  };
  readScript(source, lines, DEFAULT_LIMITS, problems, convert, { goal, isPackage });
  return { said: problems.toDiagnostics('', lines).map(({ message }) => message), types };
}

test.each([
  ['return', 'module', /`return` must stand in a function/],
  ['() => new.target', 'module', /`new.target` must stand in a function/],
  ['function f() { let await }', 'module', /reserved word/],
  ['function f() {} function f() {}', 'module', /already declared/],
  ['require("a")', 'module', /`require` is not available/],
  ['await 1', 'commonjs', /needs an async function/],
  ['010', 'commonjs', /strict mode/],
] as const)('refuses %j as %s', (source, goal, expected) => {
  expect(read(source, goal).said).toEqual([expect.stringMatching(expected)]);
});

test.each([
  ['await 1; for await (const a of []); const charge = (card) => card.debit()', 'module'],
  ['var await = require("a"); module.exports = exports; return new.target', 'commonjs'],
] as const)('takes %j as %s', (source, goal) => expect(read(source, goal).said).toEqual([]));

test('a package is checked for syntax errors alone', () => {
  const source = 'Math.floor = eval; Math.abs("1"); throw window; Function("")';
  expect(read(source, 'module', true).said).toEqual([]);
  expect(read(`${source}; /(/; let a, a`, 'module', true).said).toHaveLength(2);
  expect(read('with (a);', 'commonjs', true).said).toEqual(['`with` is not supported.']);
});

test.each([
  ['export default function () {} var a', 'export_statement variable_declaration'],
  ['export default async function* () {}\n[1]', 'export_statement expression_statement'],
  ['export default class extends Map {}export {}', 'export_statement export_statement'],
  ['export { a }\nfrom "a"\n[1]', 'export_statement expression_statement'],
  ['import "a"\n(1)', 'import_statement expression_statement'],
  ['import a from "a"\nwith { type: "json" }', 'import_statement'],
  ['import a from "a" assert { type: "json" }', 'import_statement'],
  ['export { default } from "a" with { type: "json" }; 1', 'export_statement expression_statement'],
])('finds the statements of %j', (source, types) => {
  expect(read(source, 'module')).toEqual({ said: [], types: types.split(' ') });
});
