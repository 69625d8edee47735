import type { GatewayServiceService } from '#protocol';
import { feed, type Methods, ServiceError } from '#service';
import { type Database, getExecution } from '#store';
import { readId } from './requests';
import { BEGINNING, readCursor } from './streams/cursor';
import type { Readers } from './streams/readers';

/** Only an id of the form RUN#OP can be that of a flow's task. */
async function refuseTaskOfFlow(db: Database, id: string): Promise<void> {
  const execution = /#\d+$/.test(id) ? await getExecution(db, id) : undefined;
  if (!execution?.isTask || !execution.parentId) return;
  throw new ServiceError(
    'FAILED_PRECONDITION',
    `The task ${JSON.stringify(id)} emits to the stream of its run: read that of ${JSON.stringify(execution.parentId)}.`,
  );
}

export function streamMethods(db: Database, readers: Readers): Pick<Methods<GatewayServiceService>, 'readStream'> {
  return {
    readStream: feed('read-only', async function* ({ workflowId, after }, gone) {
      const id = readId(workflowId, 'workflowId');
      const cursor = after ? readCursor(after) : BEGINNING;
      await refuseTaskOfFlow(db, id);
      yield* readers.follow(id, cursor, gone);
    }),
  };
}
