/** Reads a flow and the files that it imports from disk, where the user deploys. */
export { readBytes, reading } from './disk';
export { type FlowFile, flowAt } from './flow-file';
export { type ImportedFile, type LoadedFlow, loadFlow, shownPath } from './load-flow';
export { FLOW_OPTIONS, type FlowOptions, type GivenFlow, readFlowOptions } from './options';
export { foldersUpFrom } from './portable-paths';
