import type { Inspection } from '#flowlang/types';
import { readOptions } from './options';
import type { TestFlowOptions, TestFlowResult, TestPathOptions, TestState } from './types';
import { World } from './world';

/** In the shape that a client's `state()` gives. */
function stateOf({ variables, waitingOn, branches, handlers }: Inspection): TestState {
  const waits = waitingOn.map(({ kind, name, line, file, dueAt }) => ({
    kind,
    name,
    line,
    ...(file !== undefined && { file }),
    ...(dueAt !== undefined && { dueAt: new Date(dueAt) }),
  }));
  return { variables, waitingOn: waits, branches, handlers };
}

/**
 * Runs a flow on the engine's own compiler, VM and step logic, with no database and on a virtual clock. Between steps
 * the flow is restored from its serialised snapshot. Rejects if a source does not compile, or an option is wrong.
 */
export async function testFlow(options: TestFlowOptions | TestPathOptions): Promise<TestFlowResult> {
  const plan = await readOptions(options);
  const world = new World(plan);
  await world.play();

  const { store, callers } = world;
  const ending = store.ending(plan.run.id);
  const stoppedAt = ending?.at ?? (plan.end < Infinity ? plan.end : world.clock.now());
  const rest = {
    responses: callers.responses,
    answers: callers.answers,
    emitted: store.streamOf(plan.run.id).map((chunk) => JSON.parse(chunk)),
    labels: { ...store.labelsOf(plan.run.id) },
    elapsed: stoppedAt - plan.startedAt,
    timeline: world.timeline.entries,
  };
  if (!ending) return { status: 'suspended', state: stateOf(world.engine.inspect(plan.run.id)), ...rest };
  const { status, output } = ending;
  return { status, [status === 'completed' ? 'output' : 'error']: JSON.parse(output), ...rest };
}
