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
export type { CancelOptions, Handle, ResultOptions, SignalOptions, StartedHandle } from './client/handle';
export type { ExportOptions, Obstacle, RunExport, RunState, TimelineEntry, Wait } from './client/inspection';
export type { ScheduleRequest, SignalWithStartOptions, StartOptions, StartTaskOptions } from './client/starts';
export type { TlsOptions } from './endpoint';
export { ExecutionError, NonRetryableError, RhythmError } from './errors';
export type { Duration, RetryPolicy, TaskOptions, Time, WorkflowOptions } from './options';
export type { TaskContext } from './worker/delivery';
export type { TaskHandler } from './worker/task-object';
export { Worker, type WorkerOptions } from './worker/worker';
