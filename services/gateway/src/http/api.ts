import type { GatewayServiceService } from '#protocol';
import type { Calls, Logger, Methods } from '#service';

/** The gateway's methods, and the calls that it has under way. HTTP shares both with gRPC. */
export interface Api {
  methods: Methods<GatewayServiceService>;
  calls: Calls;
  logger: Logger;
}
