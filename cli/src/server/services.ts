/* eslint-disable @typescript-eslint/no-require-imports */
import {
  runServices,
  type Config,
  type Logger,
  type RunningServices,
  type StartService,
} from '../../../libs/service/src';
import type { ServiceName } from './names';

// A process holds only the code of its own services: the parser and the VM stay out of all but the engine's.
const LOADERS: Record<ServiceName, () => { start: StartService }> = {
  gateway: () => require('../../../services/gateway/src'),
  engine: () => require('../../../services/engine/src'),
  scheduler: () => require('../../../services/scheduler/src'),
  'worker-host': () => require('../../../services/worker-host/src'),
};

export function startServices(
  names: readonly ServiceName[],
  config: Config,
  logger?: Logger,
): Promise<RunningServices> {
  const lazily =
    (name: ServiceName): StartService =>
    (context) =>
      LOADERS[name]().start(context);
  return runServices(Object.fromEntries(names.map((name) => [name, lazily(name)])), config, logger);
}
