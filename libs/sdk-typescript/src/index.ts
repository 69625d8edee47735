export { Client, type ClientOptions, type SignalRequest } from './client/client';
export type { CronClient, CronDefinition, CronSchedule } from './client/cron';
export type { Deployment, FlowPath, FlowSource } from './client/deploy';
export type {
  Execution,
  ExecutionPage,
  ExecutionStatus,
  ExecutionSummary,
  ExecutionType,
  ListOptions,
} from './client/executions';
export type { CancelOptions, Handle, ResultOptions, ShareOptions, SignalOptions, StartedHandle } from './client/handle';
export type { ExportOptions, Handler, Obstacle, RunExport, RunState, TimelineEntry, Wait } from './client/inspection';
export type { RequestOptions } from './client/requests';
export type { ScheduleRequest, SignalWithStartOptions, StartOptions, StartTaskOptions } from './client/starts';
export type { Chunk, StreamOptions } from './client/stream';
export type { TlsOptions } from './endpoint';
export { ExecutionError, HandlerError, NonRetryableError, RhythmError, UnansweredError } from './errors';
export type { Duration, RetryPolicy, TaskOptions, Time, WorkflowOptions } from './options';
export type { TaskContext } from './worker/delivery';
export type { TaskHandler } from './worker/task-object';
export { Worker, type WorkerOptions } from './worker/worker';
