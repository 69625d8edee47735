import type { Flow, Listener } from '#flowlang';
import type { StepReader } from './context';
import type { Inbox } from './inbox';
import type { Deadline } from './run';

/** The usual time from a deadline to its step. No sender can tell whether a signal within it was late. */
export const PROMPT_MS = 100;

/** The step would end its run over signals that the flow was looking for. It must be taken again, with `postponed`. */
export class LateSignals extends Error {
  /** For each deadline that gives way, also in an earlier try, the time of the signal. */
  constructor(readonly postponed: ReadonlyMap<number, number>) {
    super();
  }
}

interface GivenUp extends Deadline {
  /** The step has ended the wait at its deadline, not long after. */
  isPrompt: boolean;
  /** The wait began in an earlier step, and so has the same op when the step is taken again. */
  isStored: boolean;
}

/** The waits that a deadline ends: its own, or for a sleep those that were begun next to it, as in a race. */
function waitsEndedBy(flow: Flow, op: number): Listener[] {
  const own = flow.listenerOf(op);
  if (own) return [own];
  const found: Listener[] = [];
  for (const step of [-1, 1]) {
    for (let other = op + step, listener; (listener = flow.listenerOf(other)); other += step) found.push(listener);
  }
  return found;
}

/**
 * Keeps a run from ending over an acknowledged signal when its flow has just found none left. A single wait is one
 * outside any loop, in a run that has taken no signal of its name. If its step is not prompt, its deadline stands.
 * A condition that times out has looked for the signals of all handlers, and is single unless it is in a loop.
 */
export class Drains {
  private readonly givenUp = new Map<string, GivenUp & { mayGiveWay: boolean; isCondition?: boolean }>();
  private readonly consumed = new Set<string>();

  constructor(
    private readonly runId: string,
    private readonly reader: StepReader,
    private readonly inbox: Inbox,
  ) {}

  willExpire(flow: Flow, deadline: GivenUp): void {
    const handled = flow.namesEndingCondition(deadline.op);
    if (handled) {
      if (!deadline.isPrompt && !flow.isAwaitedInLoop(deadline.op)) return;
      for (const name of handled) this.givenUp.set(name, { ...deadline, mayGiveWay: true, isCondition: true });
      return;
    }
    for (const { op, name } of waitsEndedBy(flow, deadline.op)) {
      this.givenUp.set(name, { ...deadline, mayGiveWay: deadline.isPrompt || flow.isAwaitedInLoop(op) });
    }
  }

  took(name: string): void {
    this.consumed.add(name);
    this.givenUp.delete(name);
  }

  /** For a run that ends: the names of which it must leave no signal. Throws `LateSignals` if it would. */
  async check(earlier: ReadonlyMap<number, number> = new Map()): Promise<string[]> {
    const names: string[] = [];
    const postponed = new Map<number, number>();
    for (const [name, { op, dueAt, mayGiveWay, isStored, isCondition }] of this.givenUp) {
      if (!mayGiveWay && !this.consumed.has(name) && !(await this.reader.hasConsumed(this.runId, name))) continue;
      // A condition goes on through a signal, and so would be put off again for each.
      const late = isCondition ? this.inbox.lastLeft(name) : this.inbox.firstLeft(name);
      if (!late) names.push(name);
      else if (isStored && late.at > dueAt) postponed.set(op, Math.min(late.at, postponed.get(op) ?? Infinity));
    }
    if (postponed.size > 0) throw new LateSignals(new Map([...earlier, ...postponed]));
    return names;
  }
}
