import type { GatewayServiceService } from '#protocol';
import { type Methods, ServiceError, unary } from '#service';

export function requestMethods(): Pick<Methods<GatewayServiceService>, 'sendRequest' | 'query'> {
  return {
    sendRequest: unary('client', () => {
      throw new ServiceError('UNIMPLEMENTED', 'Not built yet.');
    }),
    query: unary('client', () => {
      throw new ServiceError('UNIMPLEMENTED', 'Not built yet.');
    }),
  };
}
