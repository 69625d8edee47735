/** Parses an imported file, as what its extension or else its syntax says that it is. */
import type * as ES from 'estree';
import type { Limits } from '#common';
import { builderAt, builtIn } from '../syntax/build';
import { printable, Problems } from '../syntax/diagnostics';
import { Lines } from '../syntax/lines';
import { Declarations } from '../syntax/module/declarations';
import { ModuleReader } from '../syntax/module/reader';
import { plainScript, type Script } from '../syntax/module/records';
import { readScript } from '../syntax/script';
import { stripTypes } from '../syntax/typescript/strip';
import { isJson, isTypeScript } from './files';
import type { Module } from './module';

type Goal = 'module' | 'commonjs';

interface Reading {
  goal: Goal;
  script?: Script;
  problems: Problems;
}

export const READABLE = /\.([cm]?[jt]s|json)$/i;

/** A guess from the text alone, which a comment or a string can mislead. */
export const looksLikeModule = (source: string): boolean =>
  /(?:^|[;}])[ \t]*(?:import\s*[{*"']|export\s*[{*]|(?:import|export)\s+[\w$])/m.test(source);

/** As CommonJS: `module.exports = JSON.parse(text)`. */
function readJson(module: Module): void {
  const { source } = module;
  module.format = 'json';
  try {
    const value: unknown = JSON.parse(source);
    module.keys = new Set(typeof value === 'object' && !Array.isArray(value) ? Object.keys(value ?? {}) : []);
  } catch (error) {
    const [, reason, position = 0] = /^(.*?)(?: in JSON at position (\d+).*| is not valid JSON)?$/s.exec(
      (error as Error).message,
    )!;
    const start = Number(position);
    return module.problems.error(
      { start, end: start },
      `This is not valid JSON: ${printable(reason.replace(/\s+/g, ' '))}.`,
    );
  }
  const start = { line: 1, column: 0 };
  const program: ES.Program = {
    type: 'Program',
    sourceType: 'script',
    body: [],
    loc: { start, end: start },
    range: [0, 0],
  };
  const b = builderAt(program);
  const value = b.call(b.member(builtIn('JSON'), 'parse'), b.text(source));
  program.body.push(b.statement(b.assign(b.member('module', 'exports'), '=', value)));
  module.script = plainScript(program);
}

function chooseReading({ path, source }: Module, read: (goal: Goal) => Reading): Reading {
  if (/\.m[jt]s$/i.test(path)) return read('module');
  if (/\.cjs$/i.test(path)) return read('commonjs');
  if (isTypeScript(path) || looksLikeModule(source)) {
    const first = read('module');
    // TypeScript that exports only types has no sign of either.
    const isEmptied = isTypeScript(path) && !first.script?.hasCommonJsSyntax;
    return !first.script || first.script.hasModuleSyntax || isEmptied ? first : read('commonjs');
  }
  const first = read('commonjs');
  if (!first.script || !first.problems.hasErrors) return first;
  const second = read('module');
  return second.script?.hasModuleSyntax ? second : first;
}

export function readModule(module: Module, limits: Limits): void {
  const { path, source, isPackage } = module;
  module.isRead = true;
  if (module.refusal) return;
  if (isJson(path)) return readJson(module);
  const lines = new Lines(source);
  const typeScript = isTypeScript(path) ? source : undefined;
  const code = typeScript === undefined ? source : stripTypes(source, lines, module.problems);
  if (code === undefined) return;

  const { goal, script, problems } = chooseReading(module, (goal) => {
    const problems = new Problems();
    let reader: ModuleReader | undefined;
    const convert: Parameters<typeof readScript>[4] = (c, root) => {
      const declarations = new Declarations(c, root, true);
      reader = new ModuleReader(c, declarations, typeScript);
      return declarations.program;
    };
    readScript(code, lines, limits, problems, convert, { goal, isPackage });
    return { goal, script: reader?.finish(), problems };
  });
  Object.assign(module, { format: goal, script, problems });
}
