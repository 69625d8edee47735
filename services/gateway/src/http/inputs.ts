/** Works out from a route what its requests may hold. Requests are read by this, and the OpenAPI document shows it. */
import type { Field } from 'protobufjs';
import { kindOf, messageOf, requestOf } from './messages';
import type { Route } from './routes';

/** A field of the RPC's request, under its name in HTTP. */
export interface Input {
  name: string;
  /** Leads from the request to the field. */
  keys: string[];
  field: Field;
}

export interface Inputs {
  path: Input[];
  /** A map stands for the parameters `NAME.KEY`. */
  query: Input[];
  headers: Input[];
  /** The body is either this, or an object of `members`. */
  payload?: Input;
  members: Input[];
}

/** A parameter that may be repeated holds one value each time. */
const SINGULARS: Record<string, string> = { statuses: 'status' };

function find(route: Route, path: string): Input[] {
  const keys = path.split('.');
  const last = keys.pop()!;
  const type = keys.reduce((outer, key) => messageOf(outer.fields[key]), requestOf(route.rpc));
  const inputs = (last === '*' ? type.fieldsArray : [type.fields[last]]).map((field) => ({
    name: SINGULARS[field.name] ?? field.name,
    keys: [...keys, field.name],
    field,
  }));
  return last === '*' ? inputs.filter((input) => !route.params?.includes(input.keys.join('.'))) : inputs;
}

/** A message becomes parameters such as `retry.jitter`. */
function flatten(input: Input): Input[] {
  if (kindOf(input.field) !== 'message') return [input];
  return messageOf(input.field).fieldsArray.flatMap((field) =>
    flatten({ name: `${input.name}.${field.name}`, keys: [...input.keys, field.name], field }),
  );
}

function listInputs(route: Route): Inputs {
  const { params = [], query = [], body = [] } = route;
  const findAll = (paths: string[]) => paths.flatMap((path) => find(route, path));
  const pathNames = [...route.path.matchAll(/{(\w+)}/g)].map(([, name]) => name);
  return {
    path: findAll(params).map((input, index) => ({ ...input, name: pathNames[index] })),
    query: findAll(query).flatMap(flatten),
    headers: findAll(requestOf(route.rpc).fields.traceparent ? ['traceparent'] : []),
    ...(typeof body === 'string' ? { payload: find(route, body)[0], members: [] } : { members: findAll(body) }),
  };
}

const known = new Map<Route, Inputs>();

export function inputsOf(route: Route): Inputs {
  if (!known.has(route)) known.set(route, listInputs(route));
  return known.get(route)!;
}
