import type { ServerDuplexStream } from '@grpc/grpc-js';
import type {
  AdvanceRequest,
  DirectAnswer,
  Ending,
  EngineServiceService,
  StartRequest,
  StartResponse,
} from '#protocol/internal';
import { failStream, type Methods, type ServiceContext, ServiceError, stream, unary } from '#service';
import { Answers } from './answers';
import { compiler } from './compile';
import type { Dispatcher } from './dispatcher';
import { HostLink, type Hosts } from './hosts';
import type { AnswerQuery } from './queries';
import type { Requester, Starter } from './run';
import type { Inspect } from './inspect';

/** What does not fit in one modest message, the gateway reads from the database. */
const MAX_TOLD_LENGTH = 1000;
const MAX_ENDINGS = 300;
const MAX_REPLIES_LENGTH = 200_000;

class GatewayLink extends Answers implements Starter, Requester {
  private endings: Ending[] = [];
  private replies: DirectAnswer[] = [];
  private repliesLength = 0;

  constructor(private readonly call: ServerDuplexStream<StartRequest, StartResponse>) {
    super();
  }

  tell(ending: Ending): void {
    if (ending.output.length > MAX_TOLD_LENGTH || this.endings.length >= MAX_ENDINGS || this.call.writableNeedDrain)
      return;
    this.endings.push(ending);
    this.flushSoon();
  }

  reply(answer: DirectAnswer): void {
    if (this.repliesLength + answer.payload.length > MAX_REPLIES_LENGTH || this.call.writableNeedDrain) return;
    this.repliesLength += answer.payload.length;
    this.replies.push(answer);
  }

  protected write(committed: number[], declined: number[]): void {
    const [endings, answers] = [this.endings.splice(0), this.replies.splice(0)];
    this.repliesLength = 0;
    if (this.call.cancelled || this.call.writableEnded) return;
    this.call.write({ committed, declined, endings, answers, takesRequests: true });
  }
}

export function engineMethods(
  context: ServiceContext,
  dispatcher: Dispatcher,
  hosts: Hosts,
  inspect: Inspect,
  query: AnswerQuery,
): Methods<EngineServiceService> {
  return {
    compile: unary('admin', compiler(context.config.limits)),
    inspect: unary('admin', ({ id }) => inspect(id)),
    query: unary('admin', query),

    start: stream('admin', (call) => {
      const from = new GatewayLink(call);
      call.on('data', ({ starts, requests }: StartRequest) => {
        for (const item of starts) dispatcher.submit(item.id, { kind: 'start', item, from });
        for (const item of requests) dispatcher.submit(item.runId, { kind: 'request', item, from });
      });
      call.on('end', () => call.end());
      from.flushSoon();
    }),

    advance: stream('admin', (call) => {
      const from = new HostLink(call, () => {
        failStream(call, new ServiceError('UNAVAILABLE', 'The database is unavailable.'), context.logger);
        hosts.forget(from);
      });
      call.on('data', (request: AdvanceRequest) => {
        if (!from.isOpen) return;
        hosts.hear(from, request);
        for (const item of request.results) dispatcher.submit(item.runId, { kind: 'result', item, from });
      });
      call.on('end', () => call.end());
      call.on('cancelled', () => hosts.forget(from));
      from.flushSoon();
    }),
  };
}
