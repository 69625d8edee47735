import {
  checkName,
  checkRunId,
  DEFAULT_LIMITS,
  expected,
  type Limits,
  NO_INPUTS,
  OptionError,
  parseDuration,
  parseTaskOptions,
  parseTime,
  parseWorkflowOptions,
  readFields,
} from '#common';
import { compile, formatDiagnostic, loadProgram, type Program } from '#flowlang';
import { FLOW_OPTIONS, type FlowOptions, type GivenFlow, readFlowOptions, shownPath } from '#resolver';
import { boundMembers, isTask } from '#sdk/internal';
import type { Start } from '#store';
import type { Registration } from './attempt';
import { encode, type Messages, readList, readMessages } from './messages';
import { CompileError, type TestFlowOptions, type TestPathOptions, type TestSettings } from './types';

const OPTIONS = `name id inputs tasks workflows signals requests queries callbacks otherRuns cancel timeout until now
  seed patience limits`.split(/\s+/);

const OTHER_LANGUAGES = ['ts', 'yaml'] as const;

interface Deployed {
  version: string;
  program: Program;
}

/** The options of `testFlow`, checked and compiled. */
export interface TestPlan extends Messages {
  run: Start;
  workflows: Map<string, Deployed>;
  tasks: Map<string, Registration>;
  otherRuns: Set<string>;
  cancel?: { afterMs: number; cascade: boolean };
  startedAt: number;
  /** When the clock stops, which may be Infinity. */
  end: number;
  patienceMs: number;
  seed: number;
  limits: Limits;
}

function readFlow(name: string, given: FlowOptions, prefix?: string): Promise<GivenFlow> {
  if (given.path === undefined && typeof given.source !== 'string' && !ArrayBuffer.isView(given.source)) {
    throw new OptionError(`The source of "${name}" must be the text or the bytes of a flow, unless it has a path.`);
  }
  return readFlowOptions(given, prefix);
}

function deploy(name: string, flow: GivenFlow, limits: Limits): Deployed {
  const { path, source, language, files, resolved } = flow;
  const file = { name: path ?? name, source, files, resolved };
  const { version, diagnostics, program } = compile({ ...file, language }, limits);
  if (program) return { version, program: loadProgram(program) };
  const errors = diagnostics
    .filter(({ severity }) => severity === 'error')
    .map((found) => ({ ...found, file: shownPath(flow, found.file) }));
  const meant = language
    ? undefined
    : OTHER_LANGUAGES.find((other) => compile({ ...file, language: other }, limits).program);
  const advice = meant ? [`"${name}" needs the option language: '${meant}'.`] : [];
  throw new CompileError([...advice, ...errors.map(formatDiagnostic)].join('\n'), errors);
}

function readLimits(given: TestSettings['limits']): Limits {
  const fields = Object.entries(readFields(given ?? {}, 'limits', Object.keys(DEFAULT_LIMITS)));
  const wrong = fields.find(([, value]) => typeof value !== 'number' || !(value > 0));
  if (wrong) throw expected(`limits.${wrong[0]}`, 'a positive number', wrong[1]);
  return { ...DEFAULT_LIMITS, ...Object.fromEntries(fields) };
}

async function readWorkflows(given: TestSettings['workflows'], limits: Limits): Promise<TestPlan['workflows']> {
  const workflows = new Map<string, Deployed>();
  for (const [name, entry] of Object.entries(given ?? {})) {
    const field = `workflows.${name}`;
    const options = typeof entry === 'string' || ArrayBuffer.isView(entry) ? { source: entry } : entry;
    const flow = await readFlow(name, readFields(options, field, FLOW_OPTIONS), `${field}.`);
    workflows.set(name, deploy(name, flow, limits));
  }
  return workflows;
}

function readTasks(given: TestSettings['tasks']): TestPlan['tasks'] {
  const tasks = new Map<string, Registration>();
  for (const [name, task] of boundMembers(given ?? {})) {
    // A worker's module may export other things than tasks.
    const { handler, retry } = (isTask(task) ? { handler: task } : (task ?? {})) as {
      handler?: unknown;
      retry?: unknown;
    };
    if (isTask(handler)) tasks.set(name, { handler: handler.bind(task), retry: parseTaskOptions({ retry }).retry });
  }
  return tasks;
}

function readCancel(given: TestSettings['cancel']): TestPlan['cancel'] {
  if (!given) return undefined;
  const { after = 0, cascade } = readFields(given, 'cancel', ['after', 'cascade']);
  return { afterMs: parseDuration(after, 'cancel.after'), cascade: cascade === true };
}

/** Throws `OptionError` or `CompileError`. */
export async function readOptions(options: TestFlowOptions | TestPathOptions): Promise<TestPlan> {
  const flow = await readFlow(options?.name ?? 'flow', readFields(options, 'testFlow', [...FLOW_OPTIONS, ...OPTIONS]));
  const limits = readLimits(options.limits);
  const name = checkName(options.name ?? flow.name ?? 'flow', 'name');
  const id = checkRunId(options.id ?? 'test', 'id');
  const startedAt = parseTime(options.now ?? Date.now(), 'now');
  const inputs = encode(options.inputs, 'inputs', limits, NO_INPUTS);
  const end = startedAt + (options.until === undefined ? Infinity : parseDuration(options.until, 'until'));
  const patienceMs = parseDuration(options.patience ?? '2s', 'patience');
  return {
    run: { id, name, queue: 'default', inputs, options: parseWorkflowOptions({ timeout: options.timeout }) },
    workflows: (await readWorkflows(options.workflows, limits)).set(name, deploy(name, flow, limits)),
    tasks: readTasks(options.tasks),
    ...readMessages(options, id, limits),
    otherRuns: new Set(readList(options.otherRuns, 'otherRuns')),
    cancel: readCancel(options.cancel),
    startedAt,
    end,
    patienceMs,
    seed: options.seed ?? 0,
    limits,
  };
}
