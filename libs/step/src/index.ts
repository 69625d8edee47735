/** The logic of one step of a run, shared by the engine and `testFlow`. It does no I/O of its own. */
export { advance, SLICE_STEPS } from './advance';
export type { Activity, StepClock, StepContext, StepReader } from './context';
export { LateSignals } from './drains';
export {
  contextOf,
  type DirectInput,
  fromStored,
  isOverdue,
  mayHaveWaitsToEnd,
  type Run,
  type StepInputs,
} from './run';
export { Lock, TimeShare } from './time-share';
