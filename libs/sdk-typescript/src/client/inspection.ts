import { expected, readFields } from '#common';
import type * as wire from '#protocol';
import type { ErrorData } from '../errors';
import type { Time } from '../options';
import { decodePayload } from '../payload';
import type { Connection } from './connection';
import { decodeEnum, encodeTime, type Execution, type ExecutionStatus } from './executions';

/** Something that a flow awaits. */
export interface Wait {
  kind: 'task' | 'workflow' | 'timer' | 'signal' | 'send' | 'condition' | 'callback';
  /** Of the task, workflow or signal; empty for the other kinds. */
  name: string;
  line: number;
  /** The imported file that the line is in, such as `lib/money.ts`. Absent for the flow's own, here and elsewhere. */
  file?: string;
  /** The end of a sleep, or the timeout of any other wait. */
  dueAt?: Date;
  /** Of the task or child. */
  id?: string;
}

/** A function that a flow has registered with `Signal.on`, `Workflow.onRequest` or `Workflow.onQuery`. */
export interface Handler {
  kind: 'signal' | 'request' | 'query';
  name: string;
  line: number;
  file?: string;
}

/** Something that holds an execution up. */
export interface Obstacle {
  /** Such as `no_worker`, `concurrency_limit`, `backoff` or `no_scheduler`. */
  reason: string;
  message: string;
  /** One of the executions that it holds up. */
  id: string;
  /** When it ends by itself, if that is known. */
  until?: Date;
}

export interface RunState {
  /** In scope where the flow's body waits. What JSON cannot hold is described, and large values are cut. */
  variables: Record<string, unknown>;
  waitingOn: Wait[];
  /** The other async calls that are under way, each with the variables of its own. */
  branches: { name: string; line: number; file?: string; variables: Record<string, unknown> }[];
  /** Oldest first. */
  handlers: Handler[];
  /** Why the four fields above are empty although the run has a state. */
  unreadable?: string;
  obstacles: Obstacle[];
  /** Where the error of a failed run arose; if that was in a package, where the user's code called it. */
  failedLine?: number;
  failedFile?: string;
  /** It has failed at an await from which `retry` can go on. */
  retryable: boolean;
  /** Of the run's version. Only an export has it. */
  source?: string;
  /** With `source`, imported files by path: the user's own, and those of packages in which the run waits or failed. */
  files?: Record<string, string>;
}

export interface TimelineEntry {
  /** Such as `task`, `workflow`, `attempt`, `sleep`, `wait`, `condition`, `callback`, `request`, `signal` or `log`. */
  kind: string;
  at: Date;
  /** Of the task, workflow, signal or request; for a log, its level. */
  name?: string;
  /** Of the task or child. */
  id?: string;
  line?: number;
  file?: string;
  status?: ExecutionStatus;
  attempts?: number;
  startedAt?: Date;
  finishedAt?: Date;
  dueAt?: Date;
  message?: string;
  error?: ErrorData;
  /** These three only if `data` is allowed. The payload of a signal or request is its `inputs`. */
  inputs?: unknown;
  output?: unknown;
  /** The latest checkpoint of a task that has not completed. */
  checkpoint?: unknown;
}

export type ExportPart = 'data' | 'state' | 'status' | 'timeline';

export interface ExportOptions {
  /** Default: all four. */
  allow?: ExportPart[];
  /** Leaves out the timeline's entries before this time. */
  since?: Time;
}

/** It has the parts that were allowed. */
export interface RunExport {
  id: string;
  name: string;
  version?: string;
  status?: ExecutionStatus;
  data?: { inputs: unknown; output?: unknown };
  state?: RunState;
  /** Oldest first. */
  timeline?: TimelineEntry[];
}

const PARTS: ExportPart[] = ['data', 'state', 'status', 'timeline'];

interface Selection {
  parts: ExportPart[];
  /** ISO 8601 text, or empty. */
  since: string;
}

export function readSelection(options: ExportOptions): Selection {
  const { allow = PARTS, since } = readFields(options, 'options', ['allow', 'since']);
  const words = 'data, state, status or timeline';
  if (!Array.isArray(allow)) throw expected('allow', `a list with any of ${words}`, allow);
  for (const [index, part] of allow.entries())
    if (!PARTS.includes(part)) throw expected(`allow[${index}]`, words, part);
  return { parts: allow, since: encodeTime(since, 'since') };
}

/** Leaves out what the protocol marks as absent. */
function present<Fields extends object>(fields: Fields): Partial<Fields> {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value)) as Partial<Fields>;
}

export async function fetchState(connection: Connection, id: string, withSource: boolean): Promise<RunState> {
  const { state } = await connection.call(connection.stub.getState, { id, withSource });
  const { variables, waitingOn, branches, handlers, obstacles, retryable, files, ...optional } = state!;
  return {
    variables: JSON.parse(variables),
    waitingOn: waitingOn.map(({ kind, name, line, ...rest }) => ({ kind, name, line, ...present(rest) }) as Wait),
    branches: branches.map(({ file, ...branch }) => ({
      ...branch,
      ...present({ file }),
      variables: JSON.parse(branch.variables),
    })),
    handlers: handlers.map(({ file, ...handler }) => ({ ...handler, ...present({ file }) }) as Handler),
    obstacles: obstacles.map(({ until, ...obstacle }) => ({ ...obstacle, ...present({ until }) })),
    retryable,
    ...present(optional),
    ...(Object.keys(files).length > 0 && { files }),
  };
}

function decodeEntry(encoded: wire.TimelineEntry): TimelineEntry {
  const { kind, at, status, error, inputs, output, checkpoint, ...rest } = encoded;
  const entry: TimelineEntry = { kind, at: at!, ...present(rest) };
  if (status !== 'EXECUTION_STATUS_UNSPECIFIED') entry.status = decodeEnum<ExecutionStatus>(status);
  if (error) entry.error = decodePayload(error) as ErrorData;
  if (inputs) entry.inputs = decodePayload(inputs);
  if (output) entry.output = decodePayload(output);
  if (checkpoint) entry.checkpoint = decodePayload(checkpoint);
  return entry;
}

async function fetchTimeline(
  connection: Connection,
  id: string,
  withPayloads: boolean,
  since: string,
): Promise<TimelineEntry[]> {
  const timeline: TimelineEntry[] = [];
  let cursor = '';
  do {
    const page: wire.GetTimelineResponse = await connection.call(connection.stub.getTimeline, {
      id,
      withPayloads,
      cursor,
      since,
    });
    timeline.push(...page.entries.map(decodeEntry));
    cursor = page.nextCursor;
  } while (cursor);
  return timeline;
}

/** The parts are read after the status, so those of a run that it shows as finished are complete. */
export async function fetchExport(
  connection: Connection,
  id: string,
  run: Execution,
  { parts, since }: Selection,
): Promise<RunExport> {
  const { name, version, inputs, output } = run;
  const exported: RunExport = { id: run.id, name, ...present({ version }) };
  const withData = parts.includes('data');
  if (parts.includes('status')) exported.status = run.status;
  if (withData) exported.data = output === undefined ? { inputs } : { inputs, output };
  if (parts.includes('state')) exported.state = await fetchState(connection, id, true);
  if (parts.includes('timeline')) exported.timeline = await fetchTimeline(connection, id, withData, since);
  return exported;
}
