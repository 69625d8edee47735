export { formatDiagnostic } from './diagnostics';
export { parse, type ParseResult, type SourceFile } from './parse';
