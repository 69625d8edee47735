import type { Limits } from '#common';
import type { Diagnostic, Language } from '#flowlang/types';
import type { Duration, Handler, RetryPolicy, TaskContext, Time, Wait } from '#sdk';
import type { ErrorData } from '#sdk/internal';

export interface TestTaskContext extends TaskContext {
  /** Lets virtual time pass. Rejects if the attempt is aborted meanwhile. */
  sleep(duration: Duration): Promise<void>;
}

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- a handler declares its own argument, or leaves it untyped
export type TestHandler = (args: any, context: TestTaskContext) => unknown;

/** A handler, alone or with the retry policy that its worker registers. */
type TestTask = TestHandler | { handler: TestHandler; retry?: RetryPolicy | boolean };

export interface TestSource {
  source: string | Uint8Array;
  /** Default `flow`. */
  language?: Language;
  /** What it imports, by the path from the flow's folder, such as `./money.js`. */
  files?: Record<string, string | Uint8Array>;
}

/** A flow's file. What it imports is read from disk with it. */
export interface TestPath {
  path: string | URL;
  /** Default: by the suffix. */
  language?: Language;
}

export interface TestSignal {
  name: string;
  payload?: unknown;
  /** From the start of the test. Without it, the signal is there before the run begins. */
  after?: Duration;
  /** Default: the run under test. */
  workflowId?: string;
}

export interface TestRequest {
  name: string;
  payload?: unknown;
  /** From the start of the test. Without it, the request is there before the run begins. */
  after?: Duration;
}

export interface TestQuery {
  name: string;
  args?: unknown;
  /** From the start of the test. Default: at its end. */
  after?: Duration;
}

/** A POST to a callback's URL. */
export interface TestCallback {
  /** The body, as the flow gets it. */
  payload?: unknown;
  /** From the start of the test, but not before the callback exists. */
  after?: Duration;
}

/** Has neither `result` nor `error` if the test ended without an answer. */
export interface TestAnswer {
  name: string;
  result?: unknown;
  error?: ErrorData & { stack?: string };
}

export interface TestFlowOptions extends TestSource, TestSettings {}

export interface TestPathOptions extends TestPath, TestSettings {}

export interface TestSettings {
  /** `Workflow.name`. Default: the name of the file without its suffix, or `flow`. */
  name?: string;
  /** `Workflow.id`. Default `test`. */
  id?: string;
  inputs?: unknown;
  /** Handlers by name, such as a worker's module or an instance of a class. What else it exports is passed over. */
  tasks?: Record<string, TestTask | NonNullable<unknown> | null | undefined> | object;
  /** The flows that `Workflow.run` can start. */
  workflows?: Record<string, string | Uint8Array | TestSource | TestPath>;
  signals?: TestSignal[];
  requests?: TestRequest[];
  queries?: TestQuery[];
  /** One for each of the run's callbacks, in the order that it makes them. Null leaves one unanswered. */
  callbacks?: (TestCallback | null)[];
  /** The ids of runs outside the test, which take whatever `Signal.send` sends them. */
  otherRuns?: string[];
  cancel?: { after?: Duration; cascade?: boolean };
  /** The run's own timeout. */
  timeout?: Duration;
  /** Stops the clock this long after the start, for flows that never end. */
  until?: Duration;
  /** When the virtual clock starts. Default: now. */
  now?: Time;
  /** Fixes `Math.random`, `crypto.randomUUID` and the jitter of retries. Default 0. */
  seed?: number;
  /** The real time that a busy handler gets before the virtual clock goes on without it. Default `2s`. */
  patience?: Duration;
  limits?: Partial<Limits>;
}

export interface TestTimelineEntry {
  /** Virtual milliseconds since the start of the test. */
  at: number;
  /** The run that it happened in. */
  runId: string;
  kind:
    | 'workflow'
    | 'task'
    | 'timer'
    | 'signal'
    | 'request'
    | 'query'
    | 'callback'
    | 'condition'
    | 'chunk'
    | 'labels'
    | 'log';
  event:
    | 'started'
    | 'completed'
    | 'failed'
    | 'cancelled'
    | 'retrying'
    | 'unhandled'
    | 'fired'
    | 'waiting'
    | 'received'
    | 'timedOut'
    | 'sent'
    | 'met'
    | 'refused'
    | 'emitted'
    | 'checkpointed'
    | 'set'
    | 'logged';
  /** The workflow, task, signal, request or query, or the level of a log line. */
  name?: string;
  /** The id of the task, or of the run that a signal was sent to. */
  id?: string;
  line?: number;
  /** The imported file that the line is in. */
  file?: string;
  attempt?: number;
  /** The inputs, output, error, payload, chunk, checkpoint, labels or message. */
  data?: unknown;
}

export interface TestState {
  /** Those in scope where the flow's main body waits. */
  variables: Record<string, unknown>;
  waitingOn: Omit<Wait, 'id'>[];
  /** The other async calls that are under way. */
  branches: { name: string; line: number; file?: string; variables: Record<string, unknown> }[];
  /** Oldest first. */
  handlers: Handler[];
}

export interface TestFlowResult {
  status: 'completed' | 'failed' | 'cancelled' | 'suspended';
  /** What a completed run returned. */
  output?: unknown;
  /** Why the run failed or was cancelled. */
  error?: ErrorData & { stack?: string };
  /** Where a suspended run stands. */
  state?: TestState;
  /** One for each of `requests`, in their order. */
  responses: TestAnswer[];
  /** One for each of `queries`, in their order. */
  answers: TestAnswer[];
  /** The run's stream: what the flow and its tasks have emitted, failed attempts included. */
  emitted: unknown[];
  labels: Record<string, string>;
  /** Virtual milliseconds until the run ended, or until the clock stopped. */
  elapsed: number;
  timeline: TestTimelineEntry[];
}

/** What `testFlow` rejects with when a source does not compile. */
export class CompileError extends Error {
  override name = 'CompileError';

  constructor(
    message: string,
    readonly diagnostics: Diagnostic[],
  ) {
    super(message);
  }
}
