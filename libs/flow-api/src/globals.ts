/** `rhythm-flow/globals`: the names that a `.flow` file has without importing them, for editors. */
import type * as api from './index';

declare global {
  /** What the run was started with; `{}` by default. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- a plain flow has no way to declare it
  const Inputs: any;
  const Task: typeof api.Task;
  const Workflow: typeof api.Workflow;
  const Signal: typeof api.Signal;
  const Timer: typeof api.Timer;
}
