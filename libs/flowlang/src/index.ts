export { compile, type Compilation, compileInSteps } from './compile';
export { loadProgram, type Program } from './compiler/program';
export { FormatError } from './envelope';
export { restoreFlow, startFlow } from './flow';
export { startQuery } from './query';
export { formatDiagnostic, type SourceFile } from './syntax';
export {
  type Command,
  type Diagnostic,
  type Flow,
  type Host,
  type Inspection,
  type Language,
  type Listener,
  type LogLevel,
  type Outcome,
  type PendingOp,
  type Place,
  type RunContext,
  type SnapshotPiece,
  type SourceModule,
} from './types';
