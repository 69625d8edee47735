export { type Backlog, readBacklog } from './backlog';
export { Batcher } from './batcher';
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
  putCron,
  setCronPaused,
  type StoredCron,
  triggerCron,
} from './crons';
export { type Database, isOutage, openDatabase, sqlMessage, sqlState } from './database';
export { deploy, latestVersion, readProgram } from './definitions';
export { claimEvents, dropEvents, eventsUpTo, extendClaims, type RunEvent } from './events';
export { type Execution, type FinalStatus, getExecution, readResults, type Status } from './executions';
export { bufferedSignalNames, type Hold, readHolds } from './holds';
export {
  type Fleet,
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
export { checkSchema, migrate } from './migrate';
export { isBadData, isContention } from './query';
export { type OpOutcome, readLastRetry, readOutcomes, type RetryOutcome, retryRun } from './retries';
export {
  type BufferedSignal,
  bufferedSignals,
  clearRiskySteps,
  countRiskyStep,
  loadRuns,
  parkRun,
  type SignalQuery,
  type StoredRun,
} from './runs';
export {
  explainRefusal,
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
  type Extras,
  leavesStoredPieces,
  type NewTask,
  type SlotOffer,
  type Step,
  type TaskSuccess,
} from './steps';
export {
  readTimeline,
  TIMELINE_SELECTIONS,
  type TimelinePlace,
  type TimelineRow,
  type TimelineSelection,
} from './timeline';
export { bloatedTables, oldestSnapshotAge, vacuum } from './vacuum';
