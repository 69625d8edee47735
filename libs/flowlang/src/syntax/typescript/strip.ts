import type { Problems } from '../diagnostics';
import { SIGNATURE } from '../entry';
import type { Lines } from '../lines';
import { PARSE_TIMEOUT_MS, reportSlowParse } from '../script';
import { strayCharacter } from '../syntax-errors';
import { withStandIn } from './stand-ins';
import { runStripper, type Stripped } from './stripper';

const UNSTRIPPABLE: [pattern: RegExp, message: string, hint: string][] = [
  [/namespace|`module`/, 'A `namespace` that holds values is not supported.', 'Use a plain object.'],
  [/parameter propert/, 'This parameter property is not supported.', 'Write its modifiers right before its name.'],
  [/angle-bracket/, 'A type assertion in angle brackets is not supported.', 'Write `value as Type`.'],
  [/import equals/, '`import … =` is not supported.', 'Import types with `import type`.'],
  [/export assignment/, '`export =` is not supported.', 'Write `export default`.'],
  [
    /binary expression grouping/,
    'This `as` cannot be erased without changing the order of the operators.',
    'Put parentheses around it.',
  ],
];

function report(fault: Stripped & { kind: 'refused' }, source: string, lines: Lines, problems: Problems): void {
  const lineStart = lines.offset(fault.line);
  const start = Math.min(lineStart + fault.column, source.length);
  const span = { start, end: start + /^[\w$]*/.exec(source.slice(start, start + 100))![0].length };
  const known = fault.isValid && UNSTRIPPABLE.find(([pattern]) => pattern.test(fault.message));
  if (known) return problems.error(span, known[1], known[2]);
  if (fault.message.startsWith('Return statement')) {
    return problems.error(span, 'In a .flow.ts file, `return` must stand in a function.', SIGNATURE);
  }
  const curly = lines.text(fault.line).search(/[‘“„]/);
  const stray = curly >= 0 && strayCharacter(source, { start: lineStart + curly, end: lineStart + curly + 1 });
  if (stray) return problems.error(stray, stray.message, stray.hint);
  const [reason] = fault.message.slice(0, 200).split(/\. Expected|\n|\.$/);
  problems.error(span, `This is not valid TypeScript: ${reason.replace(/\p{Cc}/gu, ' ')}.`);
}

/** The stripper names only the first thing that it refuses, so it runs once more for each stand-in. */
function stripWithStandIns(source: string, lines: Lines): Stripped {
  const deadline = performance.now() + PARSE_TIMEOUT_MS;
  for (;;) {
    const stripped = runStripper(source, deadline - performance.now());
    if (stripped.kind !== 'refused' || !stripped.isValid) return stripped;
    const { message, line, column, endLine, endColumn } = stripped;
    const span = { start: lines.offset(line) + column, end: lines.offset(endLine) + endColumn };
    const next = withStandIn(source, message, span);
    if (next === undefined || next === source) return stripped;
    source = next;
  }
}

/** JavaScript in which everything stands where it does in the TypeScript source. */
export function stripTypes(source: string, lines: Lines, problems: Problems): string | undefined {
  // SWC counts in bytes and terminal cells. In a copy in plain ASCII, both are the same as offsets.
  const ascii = source.replace(/[^\S\n]/g, ' ').replace(/[^\n -~]/g, '$');
  const stripped = stripWithStandIns(ascii, lines);
  if (stripped.kind === 'code') {
    return stripped.code.replace(/[^]/g, (char, at: number) => (char === ascii[at] ? source[at] : char));
  }
  if (stripped.kind === 'refused') report(stripped, source, lines, problems);
  else if (stripped.kind === 'slow') reportSlowParse(problems);
  else {
    const message = "The source is over the nesting limit of TypeScript's parser.";
    problems.error({ start: 0, end: 0 }, message, 'Move the deepest parts into variables or functions.');
  }
  return undefined;
}
