/** The public protocol. The services' own one is in `./internal`. */
export * from './generated/rhythm/v1/cron';
export * from './generated/rhythm/v1/execution';
export * from './generated/rhythm/v1/gateway';
export * from './generated/rhythm/v1/inspection';
export * from './generated/rhythm/v1/messaging';
export * from './generated/rhythm/v1/options';
export * from './generated/rhythm/v1/source';
export * from './generated/rhythm/v1/worker';
export { PROGRESS_LIMITS, splitBySize } from './batches';
export { secureChannel } from './tls';
export { uuidV7 } from './uuid';
