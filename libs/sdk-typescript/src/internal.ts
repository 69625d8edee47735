/** What the command line and `testFlow` share with the SDK. None of it is public. */
export type { ErrorData } from './errors';
export { describeError } from './error-data';
export { encodePayload, JsonText } from './payload';
export { boundMembers, isTask } from './worker/task-object';
export { Delivery, type ProgressOutlet } from './worker/delivery';
