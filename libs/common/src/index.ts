/** Options, durations, JSON and text: what every part of Rhythm reads in the same way. It depends on nothing. */
export { callbackChannel, digestOfToken, readChannel, requestChannel } from './channels';
export { splitMembers } from './json/members';
export { findInfiniteNumber, findUnsafeInteger, quoteUnsafeNumbers } from './json/numbers';
export { checkChunk, checkPayload, explainProblem, type PayloadProblem } from './json/payload';
export { DEFAULT_LIMITS, type Limits, MAX_CHUNK_BYTES } from './limits';
export {
  parseChildCall,
  parseTaskCall,
  parseTaskOptions,
  parseTimerOptions,
  parseWaitOptions,
  parseWorkflowOptions,
} from './options/calls';
export { parseDuration } from './options/duration';
export { expected, OptionError } from './options/error';
export { MAX_INT32, parseInteger, readFields, unknownOption } from './options/fields';
export { NO_INPUTS, shownInputs } from './options/inputs';
export { changeLabels, MAX_LABELS, parseLabelChanges, parseLabels } from './options/labels';
export {
  checkExistingId,
  checkName,
  checkRunId,
  fitsName,
  isDerivedId,
  originalId,
  permanentId,
} from './options/names';
export { parseRetryPolicy, retryDelay, shouldRetry } from './options/retry';
export { parseTime } from './options/time';
export type { ChildOptions, ConcurrencyLimit, RetryPolicy, TaskOptions, WorkflowOptions } from './options/types';
export { decodeText, EncodingError } from './text/decode';
export { findFrontMatter } from './text/front-matter';
export { nearestName } from './text/nearest';
