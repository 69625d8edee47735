export { testFlow } from './test-flow';
export {
  CompileError,
  type TestFlowOptions,
  type TestFlowResult,
  type TestHandler,
  type TestPath,
  type TestPathOptions,
  type TestSignal,
  type TestSource,
  type TestState,
  type TestTaskContext,
  type TestTimelineEntry,
} from './types';
