/** What `rhythm show` prints. */
import { describePlace, describeWait, groupWaits } from '#protocol/wording';
import type { Execution, RunState, TimelineEntry } from '#sdk';
import { brief, formatTime, shortVersion } from '../output';
import { describeEntry, oneLine } from './entries';

const CONTEXT_LINES = 2;
export const MOST_ENTRIES = 40;
const MOST_BRANCHES = 5;
const MOST_HANDLERS = 20;

const value = (shown: unknown, all: boolean) => brief(shown, all ? Infinity : 100);
const section = (title: string, lines: string[]) =>
  lines.length > 0 ? [[title, ...lines.map((line) => `  ${line}`.trimEnd())].join('\n')] : [];

function pairs(rows: [string, string | false | undefined][], separator: string): string[] {
  const given = rows.filter(([, text]) => text);
  const width = given.reduce((widest, [name]) => Math.max(widest, name.length), 0);
  return given.map(([name, text]) => `${name.padEnd(width)}${separator}${text}`);
}

function facts(execution: Execution, all: boolean): string[] {
  const { id, type, name, version, status, paused, queue, parentId, labels, createdAt, finishedAt } = execution;
  return pairs(
    [
      [
        type === 'task' ? 'Task' : 'Workflow',
        version ? `${name} (version ${all ? version : shortVersion(version)})` : name,
      ],
      ['Id', id],
      ['Status', paused ? `${status} (paused)` : status],
      ['Queue', queue],
      ['Parent', parentId],
      ['Labels', Object.keys(labels).length > 0 && value(labels, true)],
      ['Created', formatTime(createdAt)],
      ['Finished', finishedAt && formatTime(finishedAt)],
      ['Inputs', value(execution.inputs, all)],
      ['Checkpoint', execution.checkpoint !== undefined && value(execution.checkpoint, all)],
    ],
    '  ',
  );
}

/** What to say under each line, by line. */
type Marks = Map<number, string[]>;

/** By imported file, and the flow's own under ''. */
function marksOf({ waitingOn, failedLine, failedFile }: RunState): Map<string, Marks> {
  const byFile = new Map<string, Marks>([['', new Map()]]);
  const add = (file = '', line: number, mark: string) => {
    const marks: Marks = byFile.get(file) ?? new Map();
    if (!marks.get(line)?.push(mark)) byFile.set(file, marks.set(line, [mark]));
  };
  if (failedLine) add(failedFile, failedLine, 'failed here');
  for (const wait of groupWaits(waitingOn)) {
    add(wait.file, wait.line, `waits for ${describeWait(wait)}${wait.dueAt ? ` until ${formatTime(wait.dueAt)}` : ''}`);
  }
  return byFile;
}

function sources(state: RunState, all: boolean): string[] {
  return [...marksOf(state)].flatMap(([file, marks]) =>
    file
      ? section(`Source of ${file}`, excerpt(state.files?.[file], marks, all))
      : section('Source', excerpt(state.source, marks, all)),
  );
}

/** The marked lines with those around them, and under each what it waits for. */
function excerpt(source: string | undefined, marks: Marks, all: boolean): string[] {
  const lines = source ? source.trimEnd().split('\n') : [];
  const width = String(lines.length).length;
  const shown: string[] = [];
  let last = 0;
  for (const [index, text] of lines.entries()) {
    const line = index + 1;
    if (!all && ![...marks.keys()].some((marked) => Math.abs(marked - line) <= CONTEXT_LINES)) continue;
    if (last > 0 && last < index) shown.push(`  ${' '.repeat(width)} ⋮`);
    last = line;
    shown.push(`${marks.has(line) ? '>' : ' '} ${String(line).padStart(width)} | ${oneLine(text, all)}`);
    const under = `  ${' '.repeat(width)} | ${/^\s*/.exec(text)![0]}^ `;
    shown.push(...limited(marks.get(line) ?? [], MOST_BRANCHES, all).map((mark) => under + mark));
  }
  return shown;
}

function limited(lines: string[], most: number, all: boolean): string[] {
  return all || lines.length <= most ? lines : [...lines.slice(0, most), `and ${lines.length - most} more (--all)`];
}

/** The signals that a finished run never took, by name. */
function unconsumed(timeline: TimelineEntry[], all: boolean): string[] {
  const counts = new Map<string, number>();
  for (const { kind, name, finishedAt } of timeline) {
    if (kind === 'signal' && !finishedAt) counts.set(name!, (counts.get(name!) ?? 0) + 1);
  }
  const lines = [...counts].map(([name, count]) => (count > 1 ? `${name} (${count})` : name));
  return limited(lines, MOST_BRANCHES, all);
}

export function describeEnd({ id, status, output }: Execution, state: RunState, all: boolean): string {
  if (status === 'completed') return `Completed with ${value(output, all)}`;
  const { type, message } = output as { type: string; message: string };
  const place = state.failedLine ? ` at ${describePlace(state.failedLine, state.failedFile)}` : '';
  const ended = status === 'cancelled' ? 'Cancelled' : `Failed${place}`;
  const hint = state.retryable ? `\n"rhythm retry" with the id ${id} goes on from the await that failed.` : '';
  return `${ended} with ${oneLine(`${type}: ${message}`, all)}${hint}`;
}

export function report(execution: Execution, state: RunState, timeline: TimelineEntry[], all: boolean): string {
  const variables = Object.entries(state.variables).map(([name, held]): [string, string] => [name, value(held, all)]);
  const branches = state.branches.map(
    ({ name, line, file, variables }) =>
      `${name || 'async function'} at ${describePlace(line, file)}: ${value(variables, all)}`,
  );
  const handlers = state.handlers.map(({ kind, name, line, file }) =>
    oneLine(`${kind} ${name} (${describePlace(line, file)})`, all),
  );
  const obstacles = state.obstacles.map(({ message }) => oneLine(message, true));
  const skipped = all ? 0 : Math.max(0, timeline.length - MOST_ENTRIES);
  const entries = timeline.slice(skipped).map((entry) => describeEntry(entry, all));
  return [
    facts(execution, all).join('\n'),
    ...(execution.finishedAt ? [describeEnd(execution, state, all)] : []),
    ...section('Unconsumed signals', execution.finishedAt ? unconsumed(timeline, all) : []),
    ...section('Held up', obstacles),
    ...sources(state, all),
    ...section('Variables', state.unreadable ? [`Cannot be read: ${state.unreadable}`] : pairs(variables, ' = ')),
    ...section('Branches', limited(branches, MOST_BRANCHES, all)),
    ...section('Handlers', limited(handlers, MOST_HANDLERS, all)),
    ...section('Timeline', skipped > 0 ? [`${skipped} earlier entries (--all)`, ...entries] : entries),
  ].join('\n\n');
}
