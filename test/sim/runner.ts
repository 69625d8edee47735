/** A process that simulates the seeds that it is sent, one after another, on a Postgres of its own. */
import type { Violation } from './checker';
import { replaceAmbient } from './world/ambient';
import { replaceGrpc } from './world/grpc';

export interface Job {
  seed: number;
  /** Prints every message and statement. */
  trace?: boolean;
  /** SQL that breaks the database with triggers on the function `sim.spoil`, to show that the checker can fail. */
  spoiler?: string;
}

export interface Verdict {
  seed: number;
  digest: number;
  violations: Violation[];
  counts: Record<string, number>;
}

async function main(): Promise<void> {
  replaceAmbient();
  replaceGrpc();
  // These load the product, which must find the replacements in place.
  const { replaceConnections } = await import('./world/database');
  const { Postgres } = await import('./world/postgres');
  const { simulate } = await import('./simulate');
  const { check } = await import('./checker');
  replaceConnections();
  const postgres = await Postgres.start();

  process.on('disconnect', () => void postgres.stop().finally(() => process.exit()));
  process.on('message', async ({ seed, trace, spoiler }: Job) => {
    if (spoiler) await postgres.query(spoiler);
    const lines: string[] = [];
    const { evidence, digest, statements, simulatedMs } = await simulate(
      postgres,
      seed,
      trace ? (line) => lines.push(line) : undefined,
    );
    if (spoiler) await postgres.query('drop function sim.spoil cascade');
    const counts = {
      runs: evidence.records.length,
      attempts: evidence.deliveries.length,
      'reused ids': evidence.records.filter(({ run }) => run.options?.firstOp).length,
      requests: evidence.requests.length,
      queries: evidence.queries.length,
      'chunks read': evidence.readings.flatMap(({ chunks }) => chunks).length,
      'callback posts': evidence.posts.length,
      faults: evidence.plan.faults.length,
      failovers: Number(evidence.lost !== undefined),
      statements,
      'simulated seconds': Math.round(simulatedMs / 1000),
    };
    if (trace) await new Promise((resolve) => process.stdout.write(`${lines.join('\n')}\n`, resolve));
    process.send!({ seed, digest, violations: check(evidence), counts } satisfies Verdict);
  });
  process.send!('ready');
}

void main();
