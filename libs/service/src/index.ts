export { type Calls } from './calls';
export { type Capacity } from './capacity';
export {
  type Config,
  type ConfigOverrides,
  loadConfig,
  maxMessageBytes,
  SERVICE_NAMES,
  type ServiceName,
} from './config';
export { createEngineChannel, type EngineChannel } from './engine-channel';
export { ConfigError, type ErrorCode, isSetupError, ServiceError, toServiceError } from './errors';
export { type Caller, failStream, feed, type Methods, stream, unary, type UnaryMethod } from './grpc-methods';
export { GrpcServer } from './grpc-server';
export { HttpError, PROBLEM_TYPE, toProblemEvent, wantsPage } from './http-errors';
export { type HttpCall, type HttpRoute } from './http-route';
export { answerHttp, feedHttp } from './http-methods';
export { createLogger, type Logger } from './logger';
export { findProtoRoot } from './reflection';
export {
  type RunningService,
  type RunningServices,
  runServices,
  type ServiceContext,
  type StartService,
} from './run-services';
export { type Share } from './share-tokens';
export { Keyring, type Role } from './tokens';
export { readRetryPolicy, readTaskOptions, readWorkflowOptions } from './wire-options';
