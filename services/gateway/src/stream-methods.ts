import type { GatewayServiceService } from '#protocol';
import { feed, type Methods } from '#service';
import { readId } from './requests';
import { BEGINNING, readCursor } from './streams/cursor';
import type { Readers } from './streams/readers';

export function streamMethods(readers: Readers): Pick<Methods<GatewayServiceService>, 'readStream'> {
  return {
    readStream: feed('read-only', ({ workflowId, after }, gone) =>
      readers.follow(readId(workflowId, 'workflowId'), after ? readCursor(after) : BEGINNING, gone),
    ),
  };
}
