/** The OpenAPI document, made from the same routes and messages as the API itself. */
import { PROBLEM_TYPE } from '#service';
import type { Api } from './api';
import { CALLBACK_PATH } from './callbacks';
import { type Input, inputsOf } from './inputs';
import { messageOf, responseOf } from './messages';
import { type Route, ROUTES } from './routes';
import { describe, ref, type Schema, Schemas } from './schemas';

export const OPENAPI_PATH = '/v1/openapi.json';

const TEXT = { type: 'string' };
const json = (schema: Schema) => ({ 'application/json': { schema } });
const object = (properties: Record<string, unknown>, required = Object.keys(properties)) => ({
  type: 'object',
  properties,
  required,
});
const textParameter = (place: string, name: string, description: string) => ({
  in: place,
  name,
  description,
  schema: TEXT,
});
const answers = (description: string, content: object) => ({
  200: { description, content },
  default: { $ref: '#/components/responses/Problem' },
});

function fixedSchemas(schemas: Schemas): Record<string, Schema> {
  const execution = schemas.ofFields(messageOf(responseOf('getExecution').fields.execution).fieldsArray);
  const started = schemas.ofFields(responseOf('startWorkflow').fieldsArray);
  const outcome = {
    id: TEXT,
    status: execution.status,
    output: { ...ref('Payload'), description: 'If it has completed.' },
    error: { ...ref('Failure'), description: 'If it has failed or was cancelled.' },
  };
  const attempt = { type: 'integer', description: 'With `taskId`, if a task emitted it. From 1.' };
  return {
    Payload: { description: 'Any JSON value. An integer that a double would round is refused: send it as a string.' },
    Failure: {
      ...object({ type: TEXT, message: TEXT }),
      description: 'An error. It may have more members, such as `stack`, `cause` and `details`.',
      additionalProperties: true,
    },
    Problem: object({ type: TEXT, title: TEXT, status: { type: 'integer' }, detail: TEXT, code: TEXT }),
    StartedRun: object({ ...started, ...outcome }, ['id', 'status', 'created']),
    Run: {
      ...object({ ...execution, ...outcome }, ['id', 'status']),
      description: 'A run or task. A share token gets only `id`, `status`, and `output` or `error`.',
    },
    Chunk: object({ cursor: TEXT, value: ref('Payload'), taskId: TEXT, attempt }, ['cursor', 'value']),
  };
}

function toParameters(route: Route, schemas: Schemas): object[] {
  const { path, query, headers } = inputsOf(route);
  const toParameter =
    (place: string) =>
    ({ name, field }: Input) => {
      // Each property of an object in a query is a parameter of its own.
      const prefixed = { type: 'object', patternProperties: { [`^${name}\\.`]: TEXT }, additionalProperties: false };
      const schema = field.map ? prefixed : schemas.ofField(field, true);
      const about = field.map ? { description: `Each as \`${name}.NAME=VALUE\`.` } : describe(field);
      return { in: place, name, required: place === 'path', ...about, schema };
    };
  return [
    ...path.map(toParameter('path')),
    ...query.map(toParameter('query')),
    ...headers.map(toParameter('header')),
    route.waitsFor && textParameter('query', 'wait', `${route.waitsFor} A duration of at most 1 hour.`),
    route.keyed && textParameter('header', 'Idempotency-Key', 'Makes the request safe to repeat.'),
    route.answer === 'events' && textParameter('header', 'Last-Event-ID', 'Takes the place of `after`.'),
  ].filter((parameter) => typeof parameter === 'object');
}

function toRequestBody(route: Route, schemas: Schemas): object | undefined {
  const { payload, members } = inputsOf(route);
  if (payload) return { ...describe(payload.field), content: json(ref('Payload')) };
  if (members.length === 0) return undefined;
  const properties = schemas.ofFields(
    members.map(({ field }) => field),
    true,
  );
  return { content: json({ type: 'object', properties, additionalProperties: false }) };
}

function toResponses({ rpc, answer, unwrap }: Route, schemas: Schemas): object {
  if (answer === 'events') {
    const events = 'Each `message` event has a Chunk as its data, and its cursor as its id. The last event is `end`.';
    return {
      ...answers(events, { 'text/event-stream': { schema: TEXT } }),
      204: { description: 'The reader has had the event `end`.' },
    };
  }
  if (answer) return answers('The run.', json(ref(answer === 'run' ? 'Run' : 'StartedRun')));
  const response = responseOf(rpc);
  return answers('Success.', json(schemas.ofMessage(unwrap ? messageOf(response.fields[unwrap]) : response)));
}

const CALLBACK = {
  operationId: 'postCallback',
  summary: 'Answer a callback',
  description: 'It takes one POST. The status is 410 once it has closed, or its run has ended.',
  security: [],
  parameters: [{ ...textParameter('path', 'token', 'As in the URL that `Signal.callback` gave.'), required: true }],
  requestBody: {
    content: {
      ...json(ref('Payload')),
      'application/x-www-form-urlencoded': { schema: { type: 'object' } },
      'multipart/form-data': { schema: { type: 'object' } },
      'text/plain': { schema: TEXT },
    },
  },
  responses: answers('It was taken, or an earlier POST was. A browser gets a sentence.', {
    ...json(object({ repeat: { type: 'boolean' } })),
    'text/plain': { schema: TEXT },
  }),
};

const DOCUMENT = {
  operationId: 'getOpenApi',
  summary: 'Read this document',
  responses: answers('The document.', json({ type: 'object' })),
};

export function createOpenApi({ methods }: Api): object {
  const schemas = new Schemas();
  const paths: Record<string, Record<string, object>> = {};
  for (const route of ROUTES) {
    const { role, handleShared } = methods[route.rpc];
    (paths[route.path] ??= {})[route.method.toLowerCase()] = {
      operationId: route.operationId ?? route.rpc,
      summary: route.summary,
      description: `Needs the role ${role}${handleShared ? ', or a share token' : ''}.`,
      security: handleShared && [{ bearer: [] }, { shareToken: [] }],
      parameters: toParameters(route, schemas),
      requestBody: toRequestBody(route, schemas),
      responses: toResponses(route, schemas),
    };
  }
  return {
    openapi: '3.1.0',
    info: {
      title: 'Rhythm',
      version: '1',
      description: 'A duration is text with a unit, such as "30s". A time is ISO 8601 text.',
    },
    security: [{ bearer: [] }],
    paths: { ...paths, [CALLBACK_PATH]: { post: CALLBACK }, [OPENAPI_PATH]: { get: DOCUMENT } },
    components: {
      schemas: { ...fixedSchemas(schemas), ...schemas.byName },
      responses: {
        Problem: {
          description: '`detail` names the cause, and `code` is the status that gRPC would give.',
          content: { [PROBLEM_TYPE]: { schema: ref('Problem') } },
        },
      },
      securitySchemes: {
        bearer: { type: 'http', scheme: 'bearer', description: 'Needed only if the server has tokens.' },
        shareToken: { type: 'apiKey', in: 'query', name: 'token', description: 'It may also be the bearer token.' },
      },
    },
  };
}
