import { advance, isOverdue, LateSignals, Lock, mayHaveWaitsToEnd, type StepContext, type StepInputs } from '#step';
import {
  type Answer,
  Batcher,
  clearRiskySteps,
  countRiskyStep,
  dropEvents,
  leavesStoredPieces,
  type RequestId,
  type Step,
} from '#store';
import type { Committer } from './committer';
import { Endings } from './endings';
import type { Programs } from './programs';
import { type Direct, fromDirectStart, type Input, isDirect, mostClaims, type Run, type Verdict } from './run';
import { RunCache } from './run-cache';
import { type Loaded, RunLoader } from './run-loader';
import type { RunTracer } from './run-tracer';
import { type SetbackParts, Setbacks } from './setbacks';

/** An event that has been claimed more often than this may be what brought earlier engines down. */
const TRUSTED_CLAIMS = 2;
const MAX_CRASHES = 3;
const SMALL_INPUTS = 10_000;
/** A run that ends waits for the transaction of a signal that is under way. An application's may stay open for long. */
const TRIES_TO_END = 4;

export interface StepperParts extends SetbackParts {
  stepContext: StepContext;
  programs: Programs;
  committer: Committer;
  tracer: RunTracer | undefined;
}

/** A retried run has tasks before it has begun again, and could not take their results. */
function hasBegun({ run, events }: Loaded): boolean {
  return run.flow !== undefined || run.snapshot !== null || events.some(({ kind }) => kind === 'start');
}

/** A small run with no task or caller in sight may wait for months, and is quickly loaded again. */
function isWorthKeeping(run: Run, step: Step): boolean {
  const isBusy = step.tasks.length + step.results.length > 0 || step.effects?.requests !== undefined;
  return isBusy || run.hasStoredPieces || run.inputs.length > SMALL_INPUTS;
}

function reply(inputs: Direct[], answers: (RequestId & Answer)[]): void {
  const byKey = new Map(answers.map((answer) => [answer.key, answer]));
  for (const { kind, item, from } of inputs) {
    if (kind !== 'request') continue;
    const answer = byKey.get(item.key);
    if (answer) from.reply({ ref: item.ref, ok: answer.ok, payload: answer.payload });
  }
}

/** Takes one step of a run: loads it, advances it and commits. */
export class Stepper {
  private readonly cache = new RunCache();
  private readonly loader: RunLoader;
  private readonly dropper = new Batcher((ids: string[]) => dropEvents(this.parts.db, ids));
  private readonly suspects = new Lock();
  /** Suspects whose count an error of the database has left raised, with no crash. */
  private readonly overcounted = new Set<string>();
  private readonly endings: Endings;
  private readonly setbacks: Setbacks;

  constructor(private readonly parts: StepperParts) {
    this.loader = new RunLoader(parts.db, parts.stepContext.clock);
    this.endings = new Endings(parts.stepContext.clock, parts.metrics, parts.logger, parts.tracer);
    this.setbacks = new Setbacks(parts);
  }

  /** A direct start comes alone. */
  step(id: string, inputs: Input[], onBusy: () => void): Promise<Verdict> {
    if (mostClaims(inputs) <= TRUSTED_CLAIMS) return this.attempt(id, inputs, onBusy);
    return this.attemptSuspect(id, inputs, onBusy).catch((error: unknown) =>
      this.setbacks.recover(id, undefined, inputs, error),
    );
  }

  /** Suspects go one at a time, so that a crash counts against the run that caused it and no other. */
  private async attemptSuspect(id: string, inputs: Input[], onBusy: () => void): Promise<Verdict> {
    const { db } = this.parts;
    const release = await this.suspects.acquire();
    try {
      if (this.overcounted.delete(id)) await clearRiskySteps(db, id);
      const counted = await countRiskyStep(db, id);
      if (counted && counted.crashes > MAX_CRASHES) {
        this.cache.take(id);
        const reason = `${MAX_CRASHES} engines in a row went down during its next step.`;
        return await this.setbacks.halt(counted, inputs, reason);
      }
      const verdict = await this.attempt(id, inputs, onBusy);
      if (verdict !== 'committed') await clearRiskySteps(db, id);
      return verdict;
    } catch (error) {
      this.overcounted.add(id);
      throw error;
    } finally {
      release();
    }
  }

  /** A run's last step is taken again when it would end over a signal. */
  private async attempt(id: string, inputs: Input[], onBusy: () => void): Promise<Verdict> {
    let postponed: StepInputs['postponed'];
    for (let tries = 1; ;) {
      let loaded: Loaded | undefined;
      try {
        loaded = await this.load(id, inputs);
        if (!loaded) return await this.drop(id, inputs);
        if (loaded.run.paused) return await this.setbacks.park(loaded.run, inputs);
        const verdict = await this.take(loaded, inputs, postponed, onBusy);
        if (verdict) return verdict;
        if (++tries > TRIES_TO_END)
          return await this.setbacks.awaitSender(inputs, loaded.horizon - loaded.events[0].at);
      } catch (error) {
        if (!(error instanceof LateSignals)) return this.setbacks.recover(id, loaded?.run, inputs, error);
        postponed = error.postponed;
      } finally {
        loaded?.release?.();
      }
    }
  }

  /** Undefined if the run has finished, or cannot be created on the direct path. */
  private async load(id: string, inputs: Input[]): Promise<Loaded | undefined> {
    const cached = this.cache.take(id);
    const [first] = inputs;
    const horizon = this.parts.stepContext.clock.now();
    if (first.kind === 'start') {
      const hash = cached ? undefined : await this.parts.programs.latest(first.item.name);
      if (!hash) return undefined;
      const run = fromDirectStart(first.item, hash, first.from, horizon);
      return { run, events: [], horizon, isPartial: false, hasNoSignals: true };
    }
    // A result may pass others in the queue, but no deadline or signal. The commit finds out if the run has changed.
    if (cached && inputs.every(isDirect) && !isOverdue(cached, horizon) && !mayHaveWaitsToEnd(cached, horizon)) {
      return { run: cached, events: [], horizon, isPartial: false };
    }
    return this.loader.load(id, cached);
  }

  /** Undefined if a signal may have kept the run from ending. */
  private async take(
    loaded: Loaded,
    inputs: Input[],
    postponed: StepInputs['postponed'],
    onBusy: () => void,
  ): Promise<Verdict | undefined> {
    const { stepContext, programs, committer, metrics, tracer } = this.parts;
    const { run, events, horizon, isPartial, hasNoSignals } = loaded;
    const offered = inputs.filter(isDirect);
    const direct = !isPartial && (inputs[0].kind === 'start' || hasBegun(loaded)) ? offered : [];
    if (events.length + direct.length === 0) {
      if (run.flow) this.cache.put(run);
      return 'refused';
    }
    const span = tracer?.beginStep(run);
    const program = run.flow || run.hash === null ? undefined : await programs.get(run.name, run.hash);
    const stepInputs = { events, direct, horizon, isPartial, hasNoSignals, postponed };
    const step = await advance(stepContext, run, program, stepInputs, onBusy);
    if (!(await committer.commit(step))) {
      metrics.steps.conflict++;
      if (step.create) programs.forgetLatest(run.name);
      return step.effects?.drained && offered.length === 0 ? undefined : 'stale';
    }
    metrics.steps.committed++;
    span?.end();
    this.afterCommit(run, step);
    if (step.effects?.answers) reply(direct, step.effects.answers);
    // Its deadlines in memory are not the stored ones.
    if (postponed) this.cache.take(run.id);
    return isPartial || step.isCut || direct.length < offered.length ? 'partial' : 'committed';
  }

  private afterCommit(run: Run, step: Step): void {
    const stop = step.effects?.stops?.[0];
    const end = step.end ?? (stop && { status: stop.status ?? 'failed', output: stop.output });
    // A retry may take that end back.
    if (end && !stop?.failedOp) run.starter?.tell({ id: run.id, ...end });
    if (end) this.endings.record(run, end);
    else if (run.flow) {
      run.version = step.nextVersion;
      run.hasStoredPieces = leavesStoredPieces(step);
      if (isWorthKeeping(run, step)) this.cache.put(run);
    }
  }

  private async drop(id: string, inputs: Input[]): Promise<Verdict> {
    if (!inputs.every(isDirect)) await this.dropper.add(id);
    return 'refused';
  }
}
