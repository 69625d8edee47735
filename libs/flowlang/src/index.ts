export { compile, type Compilation } from './compiler';
export { loadProgram, type Program } from './compiler/program';
export { FormatError } from './envelope';
export { checkPayload, findUnsafeInteger, type PayloadProblem } from './json';
export {
  checkName,
  checkRunId,
  OptionError,
  parseDuration,
  parseRetryPolicy,
  parseTaskOptions,
  parseTime,
  parseWaitOptions,
  parseWorkflowOptions,
  retryDelay,
  shouldRetry,
} from './options';
export { restoreFlow, startFlow } from './orchestration/flow';
export { formatDiagnostic, type SourceFile } from './syntax';
export { decodeText, EncodingError, nearestName } from './text';
export {
  DEFAULT_LIMITS,
  type Command,
  type ConcurrencyLimit,
  type Diagnostic,
  type Flow,
  type Host,
  type Inspection,
  type Language,
  type Limits,
  type Listener,
  type LogLevel,
  type Outcome,
  type PendingOp,
  type RetryPolicy,
  type RunContext,
  type SnapshotPiece,
  type TaskOptions,
  type WorkflowOptions,
} from './types';
