/** The steps from JavaScript text to checked ESTree, which every language of flows goes through. */
import type { Program } from 'estree';
import type { Limits } from '#common';
import { checkProgram } from './checks';
import { Converter } from './convert/converter';
import type { Problems } from './diagnostics';
import { type Dialect, FLOW } from './dialect';
import type { Lines } from './lines';
import { checkNesting } from './nesting';
import { parseTree } from './repair';
import { reportSkippedText, reportSyntaxErrors } from './syntax-errors';
import type { Cst } from './tree';

export { type Dialect, FLOW };

/** Several times what the largest valid source takes. */
export const PARSE_TIMEOUT_MS = 5000;

const TOP = { start: 0, end: 0 };

export function reportSlowParse(problems: Problems): void {
  problems.error(TOP, 'The source takes too long to parse.', 'Check that it is a flow, or split it up.');
}

/** After a syntax error the statements around it are still checked. */
export function readScript(
  code: string,
  lines: Lines,
  limits: Limits,
  problems: Problems,
  convert: (converter: Converter, root: Cst) => Program,
  dialect: Dialect = FLOW,
): Program | undefined {
  const tree = parseTree(code, PARSE_TIMEOUT_MS, dialect);
  if (!tree) return void reportSlowParse(problems);
  if (!checkNesting(tree.root, limits.nesting, problems)) return undefined;
  if (tree.hasError) reportSyntaxErrors(code, tree, lines, problems);
  else reportSkippedText(tree, problems);

  const converter = new Converter(code, lines, problems, dialect);
  const ast = convert(converter, tree.root);
  if ((tree.hasError || converter.skipped) && !problems.hasErrors) problems.error(TOP, 'This is not valid JavaScript.');
  checkProgram(ast, dialect, problems, { skippedNames: converter.skippedNames, partial: converter.skipped });
  return ast;
}
