import { status } from '@grpc/grpc-js';
import { checkName, decodeText, EncodingError, readFields } from '#common';
import type * as wire from '#protocol';
import { FLOW_OPTIONS, type GivenFlow, type ImportedFile, readFlowOptions, shownPath } from '#resolver';
import { asInvalid, invalid, RhythmError } from '../errors';
import type { Connection } from './connection';
import { encodeName } from './executions';

export interface FlowSource {
  name: string;
  /** Text, or the bytes of a file in UTF-8 or UTF-16. */
  source: string | Uint8Array;
  /** Default `"flow"`. */
  language?: 'flow' | 'ts' | 'yaml';
  /** What it imports, by the path from the flow's folder, such as `./money.js`. */
  files?: Record<string, string | Uint8Array>;
}

/** A flow's file. What it imports is read from disk with it. */
export interface FlowPath {
  path: string | URL;
  /** Default: the file's name without its suffix. */
  name?: string;
  /** Default: by the suffix. */
  language?: FlowSource['language'];
}

export interface Deployment {
  name: string;
  version: string;
  /** False if this version was the latest already. */
  changed: boolean;
  warnings: string[];
}

/** Longer than the gateway gives an engine to compile a flow with imports. */
const WITH_FILES_MS = 150_000;

/** `file` names what cannot be decoded. */
function textOf(source: string | Uint8Array, file: string | undefined): string {
  try {
    return decodeText(source);
  } catch (error) {
    throw file && error instanceof EncodingError ? invalid(`${file}: ${error.message}`) : error;
  }
}

function encodeFile({ path, source, resolved = {}, isSideEffectFree = false }: ImportedFile, flow: GivenFlow) {
  return { path, source: textOf(source, shownPath(flow, path)), resolved, isSideEffectFree };
}

async function readFlow(options: FlowSource | FlowPath): Promise<{ flow: GivenFlow; request: wire.DeployRequest }> {
  const given = readFields(options, 'The flow', ['name', ...FLOW_OPTIONS]);
  const flow = await readFlowOptions(given);
  const request = {
    name: checkName(given.name ?? flow.name, 'name'),
    source: textOf(flow.source, flow.path),
    language: encodeName(flow.language, 'language'),
    files: flow.files.map((file) => encodeFile(file, flow)),
    resolved: flow.resolved,
  };
  return { flow, request };
}

/** The server knows files by the workflow's name and their portable paths, and the user by where they lie. */
function atPaths(diagnostics: string, flow: GivenFlow, name: string): string {
  const { path } = flow;
  if (path === undefined) return diagnostics;
  const isFlow = (file: string) => file.startsWith(name) && /^\.flow(\.ts|\.yaml)?$/.test(file.slice(name.length));
  return diagnostics.replace(/^.+?(?=:\d+:\d+: (?:error|warning): )/gm, (file) =>
    isFlow(file) ? path : shownPath(flow, file),
  );
}

/** The gateway's error in the user's terms. */
function reword(error: RhythmError, { files }: wire.DeployRequest, locate: (text: string) => string): RhythmError {
  if (error.code === status.INVALID_ARGUMENT) return invalid(locate(error.message));
  if (error.code !== status.RESOURCE_EXHAUSTED || files.length === 0) return error;
  return new RhythmError(error.code, error.message.replace('payload limit', 'import limit'));
}

export async function deploy(connection: Connection, options: FlowSource | FlowPath): Promise<Deployment> {
  // Before the files are read, so that `close` waits for that too.
  connection.enter();
  try {
    const { flow, request } = await readFlow(options).catch((error) => Promise.reject(asInvalid(error)));
    const locate = (diagnostics: string) => atPaths(diagnostics, flow, request.name);
    const { filesReceived, warnings, ...deployment } = await connection
      .repeat(connection.stub.deploy, request, request.files.length > 0 ? WITH_FILES_MS : undefined)
      .catch((error) => Promise.reject(reword(error, request, locate)));
    if (filesReceived !== request.files.length) {
      const message = `The gateway is of a release without imports: it has deployed "${request.name}" without its files.`;
      throw new RhythmError(status.FAILED_PRECONDITION, message);
    }
    return { ...deployment, warnings: warnings.map(locate) };
  } finally {
    connection.leave();
  }
}
