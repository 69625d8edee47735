export { type Backlog, readBacklog } from './backlog';
export { batchSize, limitBatches } from './batch-limit';
export { Batcher } from './batcher';
export { announcePublicUrl, type CallbackOutcome, hasCallback, postCallback, readPublicUrl } from './callbacks';
export { CHANNELS } from './channels';
export { type Agenda, type Chore, doChore, type PurgeCursor, purgeRuns, readAgenda } from './clockwork';
export { type ControlOutcome, setPaused, stopExecution } from './controls';
export {
  type CronSettings,
  databaseTime,
  deleteCron,
  dueCrons,
  fireCron,
  getCron,
  listCrons,
  listCronSummaries,
  postponeCron,
  putCron,
  setCronPaused,
  type StoredCron,
  triggerCron,
} from './crons';
export { awaitStandby, readStandbyNames, tryCommit } from './commits';
export { Connection } from './connection';
export { parseConnectionString } from './connection-string';
export { type Database, openDatabase, ping } from './database';
export { DatabaseOutageError, DatabaseSetupError, isOutage, sqlMessage, sqlState } from './database-errors';
export { deploy, findVersion, latestVersion, listFiles, readFiles, readProgram } from './definitions';
export { claimEvents, dropEvents, eventsUpTo, extendClaims, type RunEvent, type Trigger } from './events';
export { type Execution, type FinalStatus, getExecution, type Progress, readResults, type Status } from './executions';
export { deferEvents, HeldError, HeldKeys, keysOfSignal, keysOfStart, keysOfStep } from './held-keys';
export { bufferedSignalNames, type Hold, readHolds } from './holds';
export {
  type Fleet,
  foreseeRetry,
  readBacklogs,
  readFleet,
  readSnapshot,
  readSource,
  readStanding,
  readVersions,
  workflowNames,
} from './inspection';
export {
  adoptTasks,
  claimTasks,
  type Delivery,
  type Lease,
  leasesOf,
  leasesVia,
  renewLeases,
  type Report,
  reportTasks,
} from './leases';
export { listen, type Listener } from './listener';
export { listExecutions, type ListFilter } from './listing';
export { announce, announceEngineChange, type EngineAddress, type Member, withdraw, type WorkerInfo } from './members';
export { type ProgressOutcome, type ProgressReport, saveProgress } from './progress';
export { isBadData, isContention } from './query';
export { type QueryTarget, readQueryTarget } from './queries';
export { type Answer, readAnswers, refuseLateRequest, type RequestId } from './requests';
export { type OpOutcome, readLastRetry, readOutcomes, type RetryOutcome, retryRun } from './retries';
export {
  type BufferedSignal,
  bufferedSignals,
  clearRiskySteps,
  countRiskyStep,
  hasConsumedSignal,
  parkRun,
  readRuns,
  type RunQuery,
  type RunRead,
  type SignalQuery,
  type StoredRun,
} from './runs';
export { checkSchema, migrate } from './schema/migrate';
export { readMigrations } from './schema/migrations';
export { readSqlSource } from './schema/sql-source';
export { readPermanentId, readShareKey } from './shares';
export {
  explainRefusal,
  reuseAll,
  type Refusal,
  type Signal,
  signalAll,
  type SignalOutcome,
  type Start,
  startAll,
  type StartOutcome,
} from './starts';
export {
  commitSteps,
  leavesStoredPieces,
  type NewTask,
  type SlotOffer,
  type Step,
  type StepEffects,
  type TaskSuccess,
} from './steps';
export { readStreams, type StreamPage, type StreamQuery } from './streams';
export {
  readTimeline,
  TIMELINE_SELECTIONS,
  type TimelinePlace,
  type TimelineRow,
  type TimelineSelection,
} from './timeline';
export { bloatedTables, oldestSnapshotAge, vacuum } from './vacuum';
