import type { TestAnswer, TestFlowOptions, TestFlowResult, TestTaskContext } from '#testing';

export const HOUR = 3_600_000;

/** What both `testFlow` and the services can play. Times are milliseconds, in whole hours. */
export interface Scenario {
  source: string;
  workflows?: Record<string, string>;
  /** For the run under test. */
  signals?: { name: string; payload?: unknown; after?: number }[];
  requests?: { name: string; payload?: unknown; after?: number }[];
  queries?: { name: string; args?: unknown; after?: number }[];
  callbacks?: ({ payload?: unknown; after?: number } | null)[];
  cancel?: { after: number; cascade?: boolean };
  timeout?: number;
}

/**
 * The one task that has a handler. It takes `hours`, and its first `failures` attempts throw an error named `type`. If it
 * `reports`, each attempt emits the checkpoint that it found, and saves another.
 */
export async function work(
  { value = null, hours = 0, failures = 0, type = 'Down', reports = false },
  { attempt, sleep, emit, checkpoint, lastCheckpoint }: Omit<TestTaskContext, 'signal'>,
) {
  if (hours > 0) await sleep(hours * HOUR);
  if (reports) {
    emit({ value, lastCheckpoint });
    await checkpoint(attempt);
  }
  if (attempt <= failures) throw Object.assign(new Error(`attempt ${attempt}`), { name: type, stack: undefined });
  return value;
}

export const optionsOf = (scenario: Scenario): TestFlowOptions => ({
  ...scenario,
  inputs: 0,
  tasks: { work },
  now: '2030-01-01T00:00:00Z',
});

export const hoursOf = (ms: number) => Math.round(ms / HOUR) + 0;

/** What became of each run and task, by id. It leaves out the order between them, which the services do not fix. */
export interface Summary {
  /** A run that never began has no `labels` here. */
  runs: Record<
    string,
    { began?: number; logs: string[]; labels?: object; ended?: number; status?: string; output?: unknown }
  >;
  tasks: Record<string, { attempts: number[]; ended?: number; status?: string; output?: unknown }>;
  /** Of the run under test. Each chunk is beside its task and attempt. */
  stream: { value: unknown; taskId?: string; attempt?: number }[];
  responses: TestAnswer[];
  answers: TestAnswer[];
  /** What the run under test waits on, if it has not ended. */
  waitingOn?: string[];
}

export const describeWait = ({ kind, name, line }: { kind: string; name: string; line: number }) =>
  `${kind} ${name} at line ${line}`;

export const describeError = ({ type, message }: { type: string; message: string }) => ({ type, message });

const describeAnswer = ({ error, ...rest }: TestAnswer) => ({ ...rest, error: error && describeError(error) });

export function summarize({ timeline, state, responses, answers, emitted }: TestFlowResult): Summary {
  const chunks = timeline.filter(({ runId, kind }) => runId === 'test' && kind === 'chunk');
  const summary: Summary = {
    runs: {},
    tasks: {},
    stream: emitted.map((value, index) => ({ value, taskId: chunks[index].id, attempt: chunks[index].attempt })),
    responses: responses.map(describeAnswer),
    answers: answers.map(describeAnswer),
    waitingOn: state?.waitingOn.map(describeWait),
  };
  for (const { at, runId, kind, event, id, data } of timeline) {
    const hour = hoursOf(at);
    const ending = ['completed', 'failed', 'cancelled'].includes(event) && { ended: hour, status: event, output: data };
    const run = (summary.runs[runId] ??= { logs: [] });
    if (kind === 'log') run.logs.push(`${hour}: ${data}`);
    else if (kind === 'labels') run.labels = Object.keys(data as object).length > 0 ? (data as object) : undefined;
    else if (kind === 'workflow') Object.assign(run, ending || { began: hour });
    else if (kind === 'task' && (event === 'started' || ending)) {
      const task = (summary.tasks[id!] ??= { attempts: [] });
      if (ending) Object.assign(task, ending);
      else task.attempts.push(hour);
    }
  }
  return summary;
}
