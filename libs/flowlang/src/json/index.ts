export { findUnsafeInteger } from './numbers';
export { checkPayload, type PayloadProblem } from './payload';
