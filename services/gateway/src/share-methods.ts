import type { GatewayServiceService } from '#protocol';
import { type Methods, ServiceError, unary } from '#service';

export function shareMethods(): Pick<Methods<GatewayServiceService>, 'createShareToken'> {
  return {
    createShareToken: unary('client', () => {
      throw new ServiceError('UNIMPLEMENTED', 'Not built yet.');
    }),
  };
}
