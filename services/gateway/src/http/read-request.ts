/** Turns an HTTP request into the request of its route's RPC. */
import {
  checkName,
  checkPayload,
  expected,
  explainProblem,
  parseDuration,
  readFields,
  splitMembers,
  unknownOption,
} from '#common';
import * as wire from '#protocol';
import type { HttpCall } from '#service';
import { invalid } from '../requests';
import { type Input, inputsOf } from './inputs';
import { kindOf, type Message, requestOf } from './messages';
import { readField } from './read-json';
import type { Route } from './routes';
import { parseUrlEncoded, readHeader, readText } from './text';

const LONGEST_WAIT_MS = 3_600_000;
const BOOLEANS = new Map([
  ['', true],
  ['true', true],
  ['false', false],
]);

type Query = Map<string, string[]>;
type Codecs = Record<string, { fromPartial(fields: object): Message }>;

function setField(request: Message, keys: string[], value: unknown): void {
  const holder = keys.slice(0, -1).reduce((outer, key) => (outer[key] ??= {}) as Message, request);
  holder[keys.at(-1)!] = value;
}

function onlyValue(name: string, values: string[]): string {
  if (values.length > 1) throw invalid(`The parameter ${JSON.stringify(name)} must be given only once.`);
  return values[0];
}

function readParameter({ name, field }: Input, values: string[]): unknown {
  const kind = kindOf(field);
  if (field.repeated) return readField(field, kind === 'word' ? values.join().split(',') : values, name);
  const text = onlyValue(name, values);
  if (kind === 'boolean') return readField(field, BOOLEANS.get(text) ?? text, name);
  const isNumber = (kind === 'integer' || kind === 'number') && /^-?\d*\.?\d+$/.test(text);
  return readField(field, isNumber ? Number(text) : text, name);
}

function readQuery(request: Message, route: Route, query: Query): void {
  const inputs = inputsOf(route).query;
  for (const [name, values] of query) {
    // The guard has read the token.
    if (name === 'token' || (name === 'wait' && route.waitsFor)) continue;
    const input = inputs.find((one) => (one.field.map ? name.startsWith(`${one.name}.`) : name === one.name));
    if (!input) refuseParameter(route, name);
    if (!input.field.map) setField(request, input.keys, readParameter(input, values));
    else setField(request, [...input.keys, name.slice(input.name.length + 1)], onlyValue(name, values));
  }
}

function refuseParameter(route: Route, name: string): never {
  const names = inputsOf(route).query.map((input) => (input.field.map ? `${input.name}.NAME` : input.name));
  throw unknownOption('The query string', name, route.waitsFor ? [...names, 'wait'] : names);
}

function parseBody(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw invalid(explainProblem(checkPayload(text, Infinity)!, 'The body'));
  }
}

/** Whatever its content type, since `curl -d` calls JSON a form. */
function readBody(request: Message, route: Route, text: string): void {
  const { payload, members } = inputsOf(route);
  if (text.trim() === '') return;
  if (payload) return setField(request, payload.keys, text);
  const given = readFields(
    parseBody(text),
    'The body',
    members.map(({ name }) => name),
  );
  for (const { name, keys, field } of members) {
    if (kindOf(field) === 'payload') setField(request, keys, splitMembers(text).get(name));
    else if (given[name] !== undefined) setField(request, keys, readField(field, given[name], name));
  }
}

function readWait(values: string[] | undefined): number | undefined {
  if (!values) return undefined;
  const ms = parseDuration(onlyValue('wait', values), 'wait');
  if (ms > LONGEST_WAIT_MS) throw expected('wait', 'at most 1 hour', values[0]);
  return ms;
}

export function readRequest(route: Route, call: HttpCall): { request: Message; waitMs?: number } {
  const { path, headers } = inputsOf(route);
  const params = call.request.params as Record<string, string>;
  const query = parseUrlEncoded(/\?(.*)/s.exec(call.request.url)?.[1] ?? '', 'The query string');
  const request: Message = { ...route.fixed };
  for (const { name, keys } of path) setField(request, keys, params[name]);
  for (const { name, keys } of headers) setField(request, keys, readHeader(call, name));
  readQuery(request, route, query);
  readBody(request, route, readText(call));
  const key = route.keyed && readHeader(call, 'Idempotency-Key');
  if (key) Object.assign(request, route.keyed!(checkName(key, 'Idempotency-Key'), request));
  const codec = (wire as unknown as Codecs)[requestOf(route.rpc).name];
  return { request: codec.fromPartial(request), waitMs: readWait(query.get('wait')) };
}
