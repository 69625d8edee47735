export { formatDiagnostic } from './diagnostics';
export { parse, parseInSteps, type ParseResult, type SourceFile } from './parse';
