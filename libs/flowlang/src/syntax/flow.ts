import type { FunctionDeclaration, Program, ReturnStatement } from 'estree';
import type { Limits } from '#common';
import type { Problems } from './diagnostics';
import { allowDefault, callOf, checkParameters, inlineEntry } from './entry';
import { splitFrontMatter } from './front-matter';
import type { Lines } from './lines';
import { Declarations } from './module/declarations';
import { ModuleReader } from './module/reader';
import type { Script } from './module/records';
import { readScript } from './script';

/** The function of a program that holds only `async function main`. */
function findMain(program: Program): FunctionDeclaration | undefined {
  const [main, ...others] = program.body.filter((node) => node.type !== 'EmptyStatement' && !('directive' in node));
  const isMain = others.length === 0 && main?.type === 'FunctionDeclaration' && main.async && main.id.name === 'main';
  return isMain ? main : undefined;
}

/** Reads a `.flow` file. */
export function readFlow(
  source: string,
  lines: Lines,
  limits: Limits,
  problems: Problems,
): { script?: Script; metadata: unknown } {
  const { code, metadata } = splitFrontMatter(source, problems);
  let reader: ModuleReader | undefined;
  let main: FunctionDeclaration | undefined;
  let call: ReturnStatement | undefined;
  readScript(code, lines, limits, problems, (c, root) => {
    const declarations = new Declarations(c, root, false);
    const { program } = declarations;
    main = findMain(program);
    call = main && callOf({ ...main.id });
    if (call) program.body.push(call);
    reader = new ModuleReader(c, declarations);
    return program;
  });
  const script = reader?.finish();
  if (script?.program.body.length === 0 && script.requests.length === 0 && !problems.hasErrors) {
    problems.warning({ start: 0, end: 0 }, 'This flow is empty: its runs complete at once with null.');
  }
  if (script && main && call) {
    checkParameters(main, problems);
    allowDefault(call, main);
    inlineEntry(script.program, main);
  }
  return { script, metadata };
}
