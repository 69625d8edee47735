export { testFlow } from './test-flow';
export {
  CompileError,
  type TestFlowOptions,
  type TestFlowResult,
  type TestHandler,
  type TestSignal,
  type TestSource,
  type TestTask,
  type TestTaskContext,
  type TimelineEntry,
} from './types';
