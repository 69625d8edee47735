import type { ServerDuplexStream } from '@grpc/grpc-js';
import type { AdvanceRequest, Ending, EngineServiceService, StartRequest, StartResponse } from '#protocol/internal';
import { failStream, type Methods, type ServiceContext, ServiceError, stream, unary } from '#service';
import { Answers } from './answers';
import { compiler } from './compile';
import type { Dispatcher } from './dispatcher';
import { HostLink, type Hosts } from './hosts';
import type { Starter } from './run';
import type { Inspect } from './inspect';

/** What does not fit in one modest message, the gateway reads from the database. */
const MAX_TOLD_LENGTH = 1000;
const MAX_ENDINGS = 300;

class GatewayLink extends Answers implements Starter {
  private endings: Ending[] = [];

  constructor(private readonly call: ServerDuplexStream<StartRequest, StartResponse>) {
    super();
  }

  tell(ending: Ending): void {
    if (ending.output.length > MAX_TOLD_LENGTH || this.endings.length >= MAX_ENDINGS || this.call.writableNeedDrain)
      return;
    this.endings.push(ending);
    this.flushSoon();
  }

  protected write(committed: number[], declined: number[]): void {
    const endings = this.endings.splice(0);
    if (!this.call.cancelled && !this.call.writableEnded) this.call.write({ committed, declined, endings });
  }
}

export function engineMethods(
  context: ServiceContext,
  dispatcher: Dispatcher,
  hosts: Hosts,
  inspect: Inspect,
): Methods<EngineServiceService> {
  return {
    compile: unary('admin', compiler(context.config.limits)),
    inspect: unary('admin', ({ id }) => inspect(id)),

    start: stream('admin', (call) => {
      const from = new GatewayLink(call);
      call.on('data', ({ starts }: StartRequest) => {
        for (const item of starts) dispatcher.submit(item.id, { kind: 'start', item, from });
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
