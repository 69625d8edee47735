import { readChannel, shownInputs } from '#common';
import type { EntryView } from '#protocol/views';
import type { TimelineRow } from '#store';

/** What the notes in `_timeline` hold, each kind its own part of it. */
interface Note {
  file?: string;
  name?: string;
  level?: string;
  message?: string;
  reason?: string;
  dueAt?: number;
  attempt?: number;
  startedAt?: number;
  error?: unknown;
}

/** To the store, a callback is a wait and its POST a signal. */
const AS_CALLBACK = { kind: 'callback', name: undefined };
const AS_POST = { name: 'callback' };

export function toEntry(row: TimelineRow): EntryView {
  const { kind, at, status } = row;
  const note = (kind === 'refused' ? {} : JSON.parse(row.data ?? '{}')) as Note;
  const entry: EntryView = {
    kind,
    at,
    name: row.name ?? note.name ?? note.level,
    id: row.id ?? undefined,
    line: row.line ?? undefined,
    file: note.file,
    status: status ?? undefined,
    attempts: note.attempt ?? row.attempts ?? undefined,
    startedAt: note.startedAt ?? row.startedAt ?? undefined,
    finishedAt: kind === 'attempt' ? at : (row.finishedAt ?? undefined),
    dueAt: row.dueAt ?? note.dueAt,
    message: note.message ?? note.reason,
    inputs: row.inputs === null ? undefined : shownInputs(row.inputs),
    checkpoint: row.checkpoint ?? undefined,
  };
  const channel = entry.name === undefined ? undefined : readChannel(entry.name);
  if (channel?.kind === 'request') entry.name = channel.name;
  else if (channel?.kind === 'callback') Object.assign(entry, kind === 'wait' ? AS_CALLBACK : AS_POST);
  if (kind === 'refused') entry.error = row.data!;
  else if (note.error !== undefined) entry.error = JSON.stringify(note.error);
  else if (row.output !== null) entry[status === 'completed' ? 'output' : 'error'] = row.output;
  return entry;
}
