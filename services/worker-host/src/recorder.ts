import { setTimeout as sleep } from 'node:timers/promises';
import { Histogram } from 'prom-client';
import { type Engines, errorTypeOf, FailureLog, tally, Underway } from '../../../libs/cluster/src';
import type { ServiceContext } from '../../../libs/service/src';
import { Batcher, isContention, isOutage, type Report, reportTasks } from '../../../libs/store/src';
import type { Attempt } from './attempt';
import type { EngineLink } from './engine-link';

const RETRY_MS = 250;

/** Gets the outcome of each attempt into the database: through an engine if it can, and else by itself. */
export class Recorder {
  readonly underway = new Underway();
  private readonly batcher: Batcher<Report>;
  private readonly outcomes: Record<Report['outcome'], number>;
  private readonly seconds: Histogram;
  private readonly failures: Partial<Record<Report['outcome'], FailureLog>>;
  private hasGivenUp = false;

  constructor(
    private readonly context: ServiceContext,
    private readonly engines: Engines<EngineLink>,
  ) {
    const { db, metrics, logger } = context;
    this.failures = {
      failed: new FailureLog(logger, 'warn', 'task', 'a task failed'),
      retry: new FailureLog(logger, 'info', 'task', 'an attempt failed; the task will be retried'),
    };
    this.batcher = new Batcher((reports) => reportTasks(db, reports), {
      lanes: 2,
      fullEnough: 100,
      sizeOf: (report) => report.output?.length ?? 0,
    });
    this.outcomes = tally(metrics, { name: 'rhythm_attempts_total', help: 'Attempts at tasks.', label: 'outcome' }, [
      'completed',
      'failed',
      'retry',
      'lost',
      'undelivered',
    ]);
    this.seconds = new Histogram({
      name: 'rhythm_attempt_seconds',
      help: 'From the lease of a task to its result.',
      buckets: [0.005, 0.025, 0.1, 0.5, 2.5, 10, 60, 600],
      registers: [metrics],
    });
  }

  record(report: Report, attempt?: Attempt, then?: () => void): void {
    this.outcomes[report.outcome]++;
    if (attempt) this.seconds.observe((performance.now() - attempt.beganAt) / 1000);
    if (attempt && report.outcome !== 'completed') this.logFailure(report, attempt);
    this.underway.begin();
    const done = (committed: boolean) => {
      if (!committed) return void this.write(report, then);
      then?.();
      this.underway.end();
    };
    const isDirect = attempt && attempt.op > 0 && report.outcome === 'completed' && !attempt.options.concurrency;
    const link = isDirect && this.engines.pick(attempt.runId);
    if (link)
      link.send({ ref: 0, runId: attempt.runId, op: attempt.op, token: report.token, output: report.output! }, done);
    else done(false);
  }

  /** What is not recorded by now stays with the workers, who send it again to another host. */
  giveUp(): void {
    this.hasGivenUp = true;
  }

  private logFailure({ outcome, output }: Report, { name, id, runId, op }: Attempt): void {
    const ids = { runId: op > 0 ? runId : undefined, taskId: id };
    this.failures[outcome]?.write(name, () => ({ ...ids, errorType: errorTypeOf(output!) }));
  }

  private async write(report: Report, then?: () => void): Promise<void> {
    while (!this.hasGivenUp) {
      try {
        await this.batcher.add(report);
        then?.();
        break;
      } catch (err) {
        const isPassing = isOutage(err) || isContention(err);
        if (!isPassing) this.context.logger.error({ err, taskId: report.id }, 'could not record a result');
        await sleep(isPassing ? RETRY_MS : 20 * RETRY_MS, undefined, { ref: false });
      }
    }
    this.underway.end();
  }
}
