import type { GatewayServiceService } from '#protocol';
import { type Methods, ServiceError, feed } from '#service';

export function streamMethods(): Pick<Methods<GatewayServiceService>, 'readStream'> {
  return {
    readStream: feed('client', () => {
      throw new ServiceError('UNIMPLEMENTED', 'Not built yet.');
    }),
  };
}
