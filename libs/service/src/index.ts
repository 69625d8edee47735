export { type Capacity } from './capacity';
export { type Config, type ConfigOverrides, loadConfig, SERVICE_NAMES, type ServiceName } from './config';
export { createEngineChannel, type EngineChannel } from './engine-channel';
export { ConfigError, type ErrorCode, isSetupError, ServiceError, toServiceError } from './errors';
export { type Caller, failStream, feed, type Methods, stream, unary } from './grpc-methods';
export { GrpcServer } from './grpc-server';
export { type HttpRoute } from './http-server';
export { createLogger, type Logger } from './logger';
export {
  type RunningService,
  type RunningServices,
  runServices,
  type ServiceContext,
  type StartService,
} from './run-services';
export { type Role } from './tokens';
export { readRetryPolicy, readTaskOptions, readWorkflowOptions } from './wire-options';
