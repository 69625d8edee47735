import { compile, loadProgram } from '../../flowlang/src';
import { checkPayload } from '../../flowlang/src/json';
import {
  checkName,
  checkRunId,
  OptionError,
  parseDuration,
  parseTaskOptions,
  parseTime,
  parseWorkflowOptions,
} from '../../flowlang/src/options';
import { expected } from '../../flowlang/src/options/error';
import { readFields } from '../../flowlang/src/options/fields';
import { formatDiagnostic } from '../../flowlang/src/syntax';
import { DEFAULT_LIMITS, type Limits } from '../../flowlang/src/types';
import { encodePayload } from '../../sdk-typescript/src/payload';
import { isTask } from '../../sdk-typescript/src/worker/worker';
import { Clock } from './clock';
import type { Run } from './run';
import { CompileError, type TestFlowOptions, type TestFlowResult, type TestSource, type TestState } from './types';
import { type Deployed, World } from './world';

const OPTIONS = `source language name id inputs tasks workflows signals otherRuns cancel timeout until now seed patience
  limits`.split(/\s+/);

const OTHER_LANGUAGES = ['ts', 'yaml'] as const;

/** A flow that has moved the clock this often is taken to be endless. */
const MOST_JUMPS = 50_000;

function deploy(name: string, { source, language }: TestSource, limits: Limits): Deployed {
  if (typeof source !== 'string' && !ArrayBuffer.isView(source)) {
    throw new OptionError(`The source of "${name}" must be the text or the bytes of a flow.`);
  }
  const { version, diagnostics, program } = compile({ name, source, language }, limits);
  if (program) return { version, program: loadProgram(program) };
  const errors = diagnostics.filter(({ severity }) => severity === 'error');
  const meant = language
    ? undefined
    : OTHER_LANGUAGES.find((other) => compile({ name, source, language: other }, limits).program);
  const advice = meant ? [`"${name}" needs the option language: '${meant}'.`] : [];
  throw new CompileError([...advice, ...errors.map(formatDiagnostic)].join('\n'), errors);
}

function readList<Item>(list: Item[] | undefined, field: string): Item[] {
  if (list !== undefined && !Array.isArray(list)) throw expected(field, 'a list', list);
  return list ?? [];
}

function readLimits(given: TestFlowOptions['limits']): Limits {
  const fields = Object.entries(readFields(given ?? {}, 'limits', Object.keys(DEFAULT_LIMITS)));
  const wrong = fields.find(([, value]) => typeof value !== 'number' || !(value > 0));
  if (wrong) throw expected(`limits.${wrong[0]}`, 'a positive number', wrong[1]);
  return { ...DEFAULT_LIMITS, ...Object.fromEntries(fields) };
}

/** In the shape that a client's `state()` gives. */
function stateOf(run: Run): TestState {
  const { variables, waitingOn, branches } = run.load().inspect();
  const waits = waitingOn.map(({ kind, name, line, dueAt }) => ({
    kind,
    name,
    line,
    ...(dueAt !== undefined && { dueAt: new Date(dueAt) }),
  }));
  return { variables, waitingOn: waits, branches };
}

function encode(value: unknown, field: string, limits: Limits, absent: string): string {
  const json = encodePayload(value, field) || absent;
  const problem = checkPayload(json, limits.payloadBytes);
  if (problem) throw Object.assign(new OptionError(`${field}: ${problem.message}`), { type: problem.type });
  return json;
}

function populate(world: World, { tasks, workflows, otherRuns }: TestFlowOptions): void {
  for (const [name, flow] of Object.entries(workflows ?? {})) {
    const source = typeof flow === 'string' || ArrayBuffer.isView(flow) ? { source: flow } : flow;
    readFields(source, `workflows.${name}`, ['source', 'language']);
    world.workflows.set(name, deploy(name, source, world.host.limits));
  }
  for (const [name, task] of Object.entries(tasks ?? {})) {
    // A worker's module may export other things than tasks.
    const { handler, retry } = (isTask(task) ? { handler: task } : (task ?? {})) as {
      handler?: unknown;
      retry?: unknown;
    };
    if (isTask(handler)) world.tasks.set(name, { handler, retry: parseTaskOptions({ retry }).retry });
  }
  for (const id of readList(otherRuns, 'otherRuns')) world.otherRuns.add(id);
}

function scheduleSignals(world: World, runId: string, signals: TestFlowOptions['signals']): void {
  const byTime = new Map<number, (() => void)[]>();
  readList(signals, 'signals').forEach((signal, index) => {
    const field = `signals[${index}]`;
    readFields(signal, field, ['name', 'payload', 'after', 'workflowId']);
    const name = checkName(signal.name, `${field}.name`);
    const payload = encode(signal.payload, `${field}.payload`, world.host.limits, 'null');
    const after = parseDuration(signal.after ?? 0, `${field}.after`);
    if (!byTime.has(after)) byTime.set(after, []);
    byTime.get(after)!.push(() => world.post(signal.workflowId ?? runId, name, payload));
  });
  for (const [after, posts] of byTime) world.clock.after(after, () => posts.forEach((post) => post()));
}

async function play(world: World, run: Run, end: number): Promise<void> {
  const { clock } = world;
  let jumps = 0;
  // What the run has started goes on after its end.
  for (let last = clock.now; await world.step(end, !run.outcome && end === Infinity); last = clock.now) {
    if (clock.now === last || ++jumps <= MOST_JUMPS) continue;
    if (run.outcome) return;
    if (end === Infinity) throw new Error(`The flow is still going after ${MOST_JUMPS} waits. Stop it with "until".`);
  }
  if (end < Infinity) clock.now = end;
}

/**
 * Runs a flow on the real compiler and VM, with no database and on a virtual clock. The flow is restored from its
 * serialised snapshot at every suspension. Rejects if a source does not compile, or an option is wrong.
 */
export async function testFlow(options: TestFlowOptions): Promise<TestFlowResult> {
  readFields(options, 'testFlow', OPTIONS);
  const limits = readLimits(options.limits);
  const name = checkName(options.name ?? 'flow', 'name');
  const id = checkRunId(options.id ?? 'test', 'id');
  const startedAt = parseTime(options.now ?? Date.now(), 'now');
  const end = startedAt + (options.until === undefined ? Infinity : parseDuration(options.until, 'until'));
  const clock = new Clock(startedAt, parseDuration(options.patience ?? '2s', 'patience'));
  const world = new World(clock, options.seed ?? 0, limits);

  populate(world, options);
  world.workflows.set(name, deploy(name, options, limits));
  scheduleSignals(world, id, options.signals);
  const inputs = encode(options.inputs, 'inputs', limits, '{}');
  const run = world.start(id, name, inputs, parseWorkflowOptions({ timeout: options.timeout }), null) as Run;
  if (options.cancel) {
    const { after = 0, cascade } = readFields(options.cancel, 'cancel', ['after', 'cascade']);
    clock.after(parseDuration(after, 'cancel.after'), () => run.cancel(cascade === true));
  }
  await play(world, run, end);

  const rest = { elapsed: (run.endedAt ?? clock.now) - startedAt, timeline: world.timeline };
  if (!run.outcome) return { status: 'suspended', state: stateOf(run), ...rest };
  const { status, output } = run.outcome;
  return { status, [status === 'completed' ? 'output' : 'error']: JSON.parse(output), ...rest };
}
