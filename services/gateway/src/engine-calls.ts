import { setTimeout as sleep } from 'node:timers/promises';
import { type CallOptions, type Metadata, type ServiceError as CallError, status } from '@grpc/grpc-js';
import type { Engines, Membership } from '#cluster';
import type { EngineServiceClient } from '#protocol/internal';
import { type ServiceContext, ServiceError } from '#service';
import type { StartLink } from './intake';

const DEADLINE_MS = 20_000;
const ROUNDS = 3;
const PAUSE_MS = 200;
const ELSEWHERE = [status.UNAVAILABLE, status.DEADLINE_EXCEEDED, status.CANCELLED, status.RESOURCE_EXHAUSTED];

const tooOld = () =>
  new ServiceError('UNAVAILABLE', 'The engines that can be reached are of an earlier release, which cannot do this.');

type Call<Response> = (
  client: EngineServiceClient,
  metadata: Metadata,
  options: CallOptions,
  done: (error: CallError | null, response: Response) => void,
) => void;

interface Demands<Response> {
  deadlineMs?: number;
  /** The error for an answer that will not do. It is thrown if no other engine has a better one. */
  objectTo?: (answer: Response) => Error | undefined;
}

/** Makes a unary call, which must be safe to repeat, on whichever engine answers. */
export type AskEngine = <Response>(call: Call<Response>, demands?: Demands<Response>) => Promise<Response>;

export function engineAsker(context: ServiceContext, engines: Engines<StartLink>, membership: Membership): AskEngine {
  return async <Response>(call: Call<Response>, { deadlineMs = DEADLINE_MS, objectTo }: Demands<Response> = {}) => {
    let cause: unknown;
    let objection: Error | undefined;
    for (let round = 0; round < ROUNDS; round++) {
      if (round > 0) await sleep((round - 1) * PAUSE_MS).then(() => membership.announce());
      for (const client of engines.clients) {
        try {
          const answer = await new Promise<Response>((resolve, reject) => {
            const options = { deadline: Date.now() + deadlineMs };
            call(client, context.engineChannel.metadata(), options, (error, answer) =>
              error ? reject(error) : resolve(answer),
            );
          });
          objection = objectTo?.(answer);
          if (!objection) return answer;
        } catch (error) {
          // An error without a code is that of a client which was closed when its engine left.
          const { code } = error as Partial<CallError>;
          if (code === status.UNIMPLEMENTED) objection = tooOld();
          else if (code !== undefined && !ELSEWHERE.includes(code)) throw error;
          cause = error;
        }
      }
    }
    throw objection ?? new ServiceError('UNAVAILABLE', 'No engine is running, or none can be reached.', { cause });
  };
}
