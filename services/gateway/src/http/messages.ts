/** The protocol's messages as the HTTP API shows them. They are read from the proto files, so the two cannot differ. */
import { join } from 'node:path';
import { type Enum, type Field, type Method, Root, type Service, type Type } from 'protobufjs';
import type { GatewayServiceService } from '#protocol';
import { findProtoRoot } from '#service';

export type Rpc = keyof GatewayServiceService;
export type Message = Record<string, unknown>;

/** The names of the text fields that hold JSON. */
const PAYLOADS = new Set([
  'inputs',
  'output',
  'payload',
  'args',
  'result',
  'error',
  'value',
  'variables',
  'checkpoint',
]);

let service: Service | undefined;

function loadService(): Service {
  const root = new Root();
  root.resolvePath = (_origin, target) => join(findProtoRoot(), target);
  root.loadSync('rhythm/v1/gateway.proto', { alternateCommentMode: true }).resolveAll();
  return root.lookupService('rhythm.v1.GatewayService');
}

const methodOf = (rpc: Rpc): Method => (service ??= loadService()).methods[rpc[0].toUpperCase() + rpc.slice(1)];

export const requestOf = (rpc: Rpc): Type => methodOf(rpc).resolvedRequestType!;
export const responseOf = (rpc: Rpc): Type => methodOf(rpc).resolvedResponseType!;
export const messageOf = (field: Field): Type => field.resolvedType as Type;

export type Kind = 'payload' | 'string' | 'boolean' | 'integer' | 'number' | 'time' | 'word' | 'message';

const KINDS: Record<string, Kind> = {
  bool: 'boolean',
  int32: 'integer',
  uint32: 'integer',
  double: 'number',
  'google.protobuf.Timestamp': 'time',
};

/** Of the field's value, or of each if it is a list or a map. */
export function kindOf({ type, name, resolvedType }: Field): Kind {
  if (type === 'string') return PAYLOADS.has(name) ? 'payload' : 'string';
  return KINDS[type] ?? ('values' in resolvedType! ? 'word' : 'message');
}

/** The protocol's name for each word of an enum, such as `EXECUTION_TYPE_TASK` for `task`. */
export function wordsOf(field: Field): Map<string, string> {
  const [unspecified, ...names] = Object.keys((field.resolvedType as Enum).values);
  return new Map(names.map((name) => [name.slice(unspecified.indexOf('UNSPECIFIED')).toLowerCase(), name]));
}
