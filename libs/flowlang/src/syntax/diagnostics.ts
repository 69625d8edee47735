import type { Diagnostic } from '../types';
import type { Lines } from './lines';

/** Offsets into the source, in UTF-16 units. */
export interface Span {
  start: number;
  end: number;
}

interface Problem extends Span {
  severity: Diagnostic['severity'];
  message: string;
  hint?: string;
}

/** Of each severity. Beyond this a list helps nobody, and a hostile file could make it huge. */
const MOST_PROBLEMS = 100;
const EXCERPT_BEFORE = 70;
const EXCERPT_LENGTH = 120;
const LONGEST_PATH = 200;

const graphemes = new Intl.Segmenter();
const WIDE = /\p{Emoji_Presentation}|\uFE0F|[\u1100-\u115F\u2E80-\uA4CF\uAC00-\uD7A3\uF900-\uFAFF\uFF01-\uFF60]/u;

/** Makes text safe for a terminal, where control characters would act and invisible ones would hide the problem. */
export function printable(text: string): string {
  return text.toWellFormed().replace(/(?![\t\u200D])[\p{Cc}\p{Cf}\u2028\u2029]/gu, '\uFFFD');
}

/** `filler` in as many terminal cells as the text takes. Tabs stay tabs, so that they line up at any width. */
function underline(text: string, filler: string): string {
  return Array.from(graphemes.segment(text), ({ segment }) =>
    segment === '\t' ? segment : filler.repeat(WIDE.test(segment) ? 2 : 1),
  ).join('');
}

function excerpt(line: string, start: number, end: number): string {
  const whole = (index: number) => (/[\uDC00-\uDFFF]/.test(line[index] ?? '') ? index - 1 : index);
  const from = line.length > EXCERPT_LENGTH ? whole(Math.max(0, start - EXCERPT_BEFORE)) : 0;
  const to = whole(from + EXCERPT_LENGTH);
  const before = (from > 0 ? '…' : '') + printable(line.slice(from, start));
  const marked = printable(line.slice(start, Math.min(end, to)));
  const rest = printable(line.slice(start, to)) + (to < line.length ? '…' : '');
  return `${before}${rest}\n${underline(before, ' ')}${underline(marked, '^').trimEnd() || '^'}`;
}

/** Source text as a message quotes it. */
export function quote(text: string): string {
  const [line] = text.slice(0, 41).split('\n');
  return `\`${printable(line.slice(0, 40))}${text.length > 40 || line !== text ? '…' : ''}\``;
}

/** A path or a specifier, of which the end tells the most. */
export function quotePath(path: string): string {
  return `\`${path.length > LONGEST_PATH ? '…' : ''}${printable(path.slice(-LONGEST_PATH))}\``;
}

/** Collects the problems of one file. */
export class Problems {
  private readonly found = { error: new Map<number, Problem>(), warning: new Map<number, Problem>() };

  get hasErrors(): boolean {
    return this.found.error.size > 0;
  }

  get isEmpty(): boolean {
    return !this.hasErrors && this.found.warning.size === 0;
  }

  /** True once further errors are dropped, so that nobody need work out costly hints for them. */
  get full(): boolean {
    return this.found.error.size > MOST_PROBLEMS;
  }

  error({ start, end }: Span, message: string, hint?: string): void {
    this.add({ severity: 'error', start, end, message, hint });
  }

  warning({ start, end }: Span, message: string, hint?: string): void {
    this.add({ severity: 'warning', start, end, message, hint });
  }

  /** A second problem at one place is nearly always a consequence of the first, so only the first is kept. */
  private add(problem: Problem): void {
    const found = this.found[problem.severity];
    if (found.size <= MOST_PROBLEMS && !found.has(problem.start)) found.set(problem.start, problem);
  }

  /** In the order of the source. */
  toDiagnostics(file: string, lines: Lines): Diagnostic[] {
    const byPlace = (a: Problem, b: Problem) => a.start - b.start;
    const problems = Object.values(this.found).flatMap((found) => {
      const sorted = [...found.values()].sort(byPlace);
      const extra = sorted[MOST_PROBLEMS];
      if (extra)
        Object.assign(extra, {
          message: `More than ${MOST_PROBLEMS} ${extra.severity}s; the rest are left out.`,
          hint: undefined,
        });
      return sorted;
    });
    return problems.sort(byPlace).map(({ severity, start, end, message, hint }) => {
      const { line, column } = lines.position(start);
      const text = lines.text(line);
      return {
        severity,
        file,
        line,
        // People count an emoji as one column.
        column: text.slice(0, column).replace(/[\uDC00-\uDFFF]/g, '').length + 1,
        message,
        ...(hint && { hint }),
        excerpt: excerpt(text, column, column + end - start),
      };
    });
  }
}

/** The diagnostic for a terminal, on several lines. */
export function formatDiagnostic({ file, line, column, severity, message, excerpt, hint }: Diagnostic): string {
  const gutter = ' '.repeat(String(line).length);
  const [text, caret = ''] = excerpt.split('\n');
  return [
    `${file}:${line}:${column}: ${severity}: ${message}`,
    ...(text ? [`  ${line} | ${text}`, `  ${gutter} | ${caret}`] : []),
    ...(hint ? [`  ${gutter} = hint: ${hint}`] : []),
  ].join('\n');
}
