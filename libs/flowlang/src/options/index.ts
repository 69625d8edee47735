export { parseTaskOptions, parseWaitOptions, parseWorkflowOptions } from './calls';
export { parseDuration } from './duration';
export { OptionError } from './error';
export { checkName, checkRunId } from './names';
export { parseRetryPolicy, retryDelay, shouldRetry } from './retry';
export { parseTime } from './time';
