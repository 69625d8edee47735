/** OpenTelemetry, loaded only where it is switched on. The SDK packs this folder, so it imports no other. */
export { openTelemetry, parentContext, toTraceparent } from './context';
export { type Exporting, startExporting } from './exporting';
