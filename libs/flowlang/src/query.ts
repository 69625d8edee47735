/** Answers a query from a copy of a run's state, which is then thrown away. */
import type { Program } from './compiler/program';
import './orchestration/api';
import { callHandler } from './orchestration/handlers';
import { exportOutcome, failure } from './orchestration/outcome';
import { RunState } from './orchestration/run-state';
import { executableOf } from './snapshot/image';
import { readSnapshot } from './snapshot/reader';
import type { Host, Outcome, Query, RunContext } from './types';
import { execute, startRoutine } from './vm/execution';
import { LimitExceeded } from './vm/limits';
import { type PromiseObj, PromiseState } from './vm/promise-cells';

class RunningQuery implements Query {
  outcome: Outcome | undefined = undefined;
  private answer: PromiseObj | undefined = undefined;

  constructor(
    private readonly state: RunState,
    private readonly begin: () => PromiseObj,
  ) {}

  run(steps: number): boolean {
    const { vm } = this.state;
    const sliceEnd = Math.min(vm.steps + Math.max(steps, 1), vm.limits.work + 1);
    vm.activate();
    try {
      const answer = (this.answer ??= this.begin());
      while (!this.outcome) {
        if (!execute(vm, sliceEnd, () => answer.state !== PromiseState.Pending)) return false;
        if (!this.outcome) this.conclude(answer);
      }
    } catch (error) {
      if (!(error instanceof LimitExceeded)) throw error;
      this.outcome = failure(vm, 'LimitExceeded', error.message);
    }
    return true;
  }

  private conclude({ state, value }: PromiseObj): void {
    const { vm } = this.state;
    if (state === PromiseState.Pending) {
      const message = 'A query cannot wait: its handler awaits something that has not happened.';
      this.outcome = { status: 'failed', output: JSON.stringify({ type: 'TypeError', message }) };
    } else startRoutine(vm, this.export(state === PromiseState.Fulfilled, value), [value]);
  }

  private *export(isFulfilled: boolean, value: PromiseObj['value']) {
    this.outcome = yield* exportOutcome(this.state.vm, isFulfilled, value, 'The answer');
  }
}

/** Without a handler of that name, returns the names of those that the run has. Throws `FormatError`. */
export function startQuery(
  program: Program,
  context: RunContext,
  host: Host,
  pieces: string[],
  { name, args }: { name: string; args: string },
): Query | string[] {
  const state = new RunState(executableOf(program), context, host);
  const { vm, operations } = state;
  vm.activate();
  readSnapshot(state, pieces);
  operations.isReadOnly = true;
  const [handler] = operations.handlers.named('onQuery', name);
  if (handler) return new RunningQuery(state, () => callHandler(vm, handler, args));
  return operations.handlers.all().flatMap(({ kind, name }) => (kind === 'onQuery' ? [name] : []));
}
