import type { Underway } from '#cluster';
import type {
  GatewayServiceService,
  Refusal,
  StartWorkflowRequest,
  StartWorkflowsRequest,
  StartWorkflowsResponse,
} from '#protocol';
import { type Capacity, type Methods, type ServiceContext, stream, toServiceError, unary } from '#service';
import type { Intake, Started } from './intake';
import { invalid, readSignal, readTaskStart, readWorkflowStart } from './requests';
import { toRefusal } from './wire';

export interface Load {
  capacity(): Capacity;
  /** The batches that a drain waits for. */
  batches: Underway;
  /** Throws once the gateway drains. */
  checkOpen(): void;
}

/** Only this request can have taken an id that the gateway made up, on a try whose answer was lost. */
const hasMadeUpId = ({ id }: { id: string }) => !id;

export function startMethods(
  { config: { limits }, logger }: ServiceContext,
  intake: Intake,
  load: Load,
): Pick<Methods<GatewayServiceService>, 'startWorkflow' | 'startWorkflows' | 'startTask' | 'sendSignal'> {
  async function startRun(request: StartWorkflowRequest, mayWait: boolean): Promise<Started & { id: string }> {
    const start = readWorkflowStart(request, limits);
    const { id } = start;
    if (request.reuse) return { id, ...(await intake.reuse(start, mayWait)) };
    return { id, created: await intake.start(start, mayWait), permanentId: '' };
  }

  async function startBatch({ batch, starts }: StartWorkflowsRequest): Promise<StartWorkflowsResponse> {
    const joinedIds: string[] = [];
    const refusals: Refusal[] = [];
    const permanentIds: string[] = [];
    const refuse = (id: string, error: unknown) => void refusals.push(toRefusal(id, toServiceError(error, logger)));
    const bytes = starts.reduce((sum, { inputs, signal }) => sum + inputs.length + (signal?.payload.length ?? 0), 0);
    try {
      load.checkOpen();
      load.capacity().take(starts.length, bytes);
    } catch (error) {
      for (const { id } of starts) refuse(id, error);
      return { batch, refusals, joinedIds, permanentIds };
    }
    load.batches.begin();
    await Promise.all(
      starts.map(async (request) => {
        try {
          if (!request.id) throw invalid('id must not be empty in a stream of starts.');
          const { id, created, permanentId } = await startRun(request, starts.length === 1);
          if (!created) joinedIds.push(id);
          if (permanentId) permanentIds.push(permanentId);
        } catch (error) {
          refuse(request.id, error);
        }
      }),
    );
    load.capacity().release(starts.length, bytes);
    load.batches.end();
    return { batch, refusals, joinedIds, permanentIds };
  }

  return {
    startWorkflow: unary('client', async (request) => {
      const started = await startRun(request, true);
      return { ...started, created: started.created || hasMadeUpId(request) };
    }),

    startWorkflows: stream('client', (call) => {
      let open = 0;
      const endIfDone = () => open === 0 && call.readableEnded && call.end();
      call.on('end', endIfDone);
      call.on('data', async (request: StartWorkflowsRequest) => {
        open++;
        const response = await startBatch(request);
        open--;
        if (call.cancelled || call.writableEnded) return;
        // A client that does not read its answers is not read from either.
        if (!call.write(response) && !call.isPaused()) {
          call.pause().once('drain', () => call.resume());
        }
        endIfDone();
      });
    }),

    startTask: unary('client', async (request) => {
      const start = readTaskStart(request, limits);
      return { id: start.id, created: (await intake.start(start)) || hasMadeUpId(request) };
    }),

    sendSignal: unary('client', async (request) => ({ id: await intake.signal(readSignal(request, limits)) })),
  };
}
