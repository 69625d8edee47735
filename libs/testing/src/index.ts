export { testFlow } from './test-flow';
export {
  CompileError,
  type TestAnswer,
  type TestCallback,
  type TestFlowOptions,
  type TestFlowResult,
  type TestHandler,
  type TestPath,
  type TestPathOptions,
  type TestQuery,
  type TestRequest,
  type TestSignal,
  type TestSource,
  type TestState,
  type TestTaskContext,
  type TestTimelineEntry,
} from './types';
