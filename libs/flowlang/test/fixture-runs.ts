/** How the runs in the format's fixtures are played, before and after the point at which they are stored. */
import type { Driver } from './driver';

/** Answers each task "step", lets the wait "lapse" time out, and cancels the run at the task "cancel". */
export function advanceToFixture(run: Driver): Driver {
  for (;;) {
    const next = run.flow.pending().find(({ name }) => ['step', 'lapse', 'cancel'].includes(name));
    if (!next) return run;
    if (next.name === 'cancel') run.cancel();
    else if (next.name === 'lapse') run.expire(next.op);
    else run.complete(next.op);
  }
}

/** Answers each operation, oldest first, with its number. */
export function finishFixture(run: Driver): Driver {
  while (!run.flow.outcome) {
    const [{ op, kind, name }] = run.flow.pending();
    if (kind === 'timer') run.expire(op);
    else if (name === 'fail') run.fail(op, { type: 'Declined', message: String(op) });
    else run.complete(op, op);
  }
  return run;
}
