import { describePlace, formatSpan, statusWord } from '#protocol/wording';
import type { TimelineEntry } from '#sdk';
import { brief, formatTime } from '../output';

const LONGEST_DETAIL = 200;
const LONGEST_VALUE = 80;

/** On one line, so that no text of a user can pass for another entry. */
export function oneLine(text: string, all: boolean): string {
  const flat = text.replaceAll('\n', '\\n');
  return all || flat.length <= LONGEST_DETAIL ? flat : `${flat.slice(0, LONGEST_DETAIL - 1).toWellFormed()}…`;
}

export function describeEntry(entry: TimelineEntry, all: boolean): string {
  const { kind, at, name, line, file, status, attempts = 0, startedAt, finishedAt, dueAt, message, error } = entry;
  const began = kind === 'attempt' ? startedAt! : at;
  const shown = (word: string, value: unknown) =>
    value !== undefined && `${word} ${brief(value, all ? Infinity : LONGEST_VALUE)}`;
  const details = [
    kind === 'attempt' && `#${attempts}`,
    status && statusWord(kind, status) + (finishedAt ? ` after ${formatSpan(+finishedAt - +began)}` : ''),
    !finishedAt && dueAt && `until ${formatTime(dueAt)}`,
    kind !== 'attempt' && attempts > 1 && `(${attempts} attempts)`,
    kind === 'workflow' && `(${entry.id})`,
    line && `(${describePlace(line, file)})`,
    kind === 'request' && shown('with', entry.inputs),
    kind === 'request' && shown('→', entry.output),
    shown('at checkpoint', entry.checkpoint),
    message,
    error && `${kind === 'request' ? '→ ' : ''}${error.type}: ${error.message}`,
  ];
  const head = `${at.toISOString()}  ${kind.padEnd(10)}  ${name ? `${name}  ` : ''}`;
  return (head + oneLine(details.filter(Boolean).join(' '), all)).trimEnd();
}
