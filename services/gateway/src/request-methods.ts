import { setTimeout as sleep } from 'node:timers/promises';
import { checkName, requestChannel } from '#common';
import { type GatewayServiceService, type QueryResponse, uuidV7 } from '#protocol';
import type { QueryResponse as EngineAnswer } from '#protocol/internal';
import { type Methods, type ServiceContext, ServiceError, unary } from '#service';
import { type Answer, type Database, type QueryTarget, readQueryTarget } from '#store';
import type { Answers } from './answers';
import type { AskEngine } from './engine-calls';
import type { Intake } from './intake';
import { notFound, readId, readPayload } from './requests';

/** The pauses of a query that waits for the run to take what was sent to it before: about two seconds in all. */
const CATCH_UP_MS = [2, 4, 8, 16, 32, 64, 125, 250, 500, 1000];

const toWire = ({ ok, payload }: Answer): QueryResponse => ({ result: ok ? payload : '', error: ok ? '' : payload });

/** So that a caller who starts or signals a run, and then queries it, sees the effect. */
async function catchUp(db: Database, id: string): Promise<QueryTarget | undefined> {
  let target = await readQueryTarget(db, id);
  const since = target?.now;
  for (const pause of CATCH_UP_MS) {
    if (!target?.isBehind) break;
    await sleep(pause);
    target = await readQueryTarget(db, id, since);
  }
  return target;
}

function whyUnanswered(name: string, { hasEnded }: QueryTarget, { problem, hasState, names }: EngineAnswer): string {
  if (problem) return `cannot be queried. ${problem}`;
  if (!hasState && !hasEnded) return 'has not begun, and so has no query handlers yet.';
  const others = names.length > 0 ? ` It has ${names.map((known) => JSON.stringify(known)).join(', ')}.` : '';
  return `has no query handler named ${JSON.stringify(name)}.${others}`;
}

export function requestMethods(
  { db, config: { limits } }: ServiceContext,
  intake: Intake,
  answers: Answers,
  ask: AskEngine,
): Pick<Methods<GatewayServiceService>, 'sendRequest' | 'query'> {
  return {
    sendRequest: unary(
      'client',
      async ({ workflowId, name, payload, idempotencyKey }, caller) => {
        const request = {
          runId: readId(workflowId, 'workflowId'),
          name: requestChannel(checkName(name, 'name')),
          payload: readPayload(payload || 'null', 'payload', limits),
          key: requestChannel(idempotencyKey ? checkName(idempotencyKey, 'idempotencyKey') : uuidV7()),
        };
        return toWire((await intake.request(request)) ?? (await answers.wait(request, caller)));
      },
      { waits: true },
    ),

    query: unary('read-only', async ({ workflowId, name, args }) => {
      const id = readId(workflowId, 'workflowId');
      const query = { id, name: checkName(name, 'name'), args: readPayload(args || 'null', 'args', limits) };
      const refuse = (why: string) => new ServiceError('FAILED_PRECONDITION', `The run ${JSON.stringify(id)} ${why}`);
      const target = await catchUp(db, id);
      if (!target) throw notFound(id);
      if (target.isTask) throw refuse('is a task, which takes no queries.');
      const answer = await ask<EngineAnswer>((client, ...rest) => client.query(query, ...rest));
      if (!answer.payload) throw refuse(whyUnanswered(name, target, answer));
      return toWire(answer);
    }),
  };
}
