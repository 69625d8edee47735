import type { Identifier, Program } from 'estree';
import type { Limits } from '../types';
import { checkProgram } from './checks';
import { Converter } from './convert/converter';
import { convertProgram } from './convert/statements';
import type { Problems } from './diagnostics';
import { splitFrontMatter } from './front-matter';
import type { Lines } from './lines';
import { checkNesting } from './nesting';
import { parseTree } from './repair';
import { reportSyntaxErrors } from './syntax-errors';

/** Several times what the largest valid source takes. */
const PARSE_TIMEOUT_MS = 5000;

/** Adds `return await main(Inputs)` to a program that holds only that function. */
function callMain(program: Program): void {
  const [main, ...others] = program.body.filter((node) => node.type !== 'EmptyStatement' && !('directive' in node));
  if (others.length > 0 || main?.type !== 'FunctionDeclaration' || !main.async || main.id.name !== 'main') return;
  const place = { loc: main.id.loc, range: main.id.range };
  const name = (name: string): Identifier => ({ type: 'Identifier', name, ...place });
  program.body.push({
    type: 'ReturnStatement',
    argument: {
      type: 'AwaitExpression',
      argument: {
        type: 'CallExpression',
        callee: name('main'),
        arguments: [name('Inputs')],
        optional: false,
        ...place,
      },
      ...place,
    },
    ...place,
  });
}

/** Reads a `.flow` file. After a syntax error the statements around it are still checked. */
export function readFlow(
  source: string,
  lines: Lines,
  limits: Limits,
  problems: Problems,
): { ast?: Program; metadata: unknown } {
  const { code, metadata } = splitFrontMatter(source, problems);
  const top = { start: 0, end: 0 };
  const tree = parseTree(code, PARSE_TIMEOUT_MS);
  if (!tree) {
    problems.error(top, 'The source takes too long to parse.', 'Check that it is JavaScript, or split it up.');
    return { metadata };
  }
  if (!checkNesting(tree.root, limits.nesting, problems)) return { metadata };
  if (tree.hasError) reportSyntaxErrors(code, tree, lines, problems);

  const converter = new Converter(code, lines, problems);
  const ast = convertProgram(converter, tree.root);
  if ((tree.hasError || converter.skipped) && !problems.hasErrors) problems.error(top, 'This is not valid JavaScript.');
  callMain(ast);
  checkProgram(ast, problems, { skippedNames: converter.skippedNames, partial: converter.skipped });
  return { ast, metadata };
}
