/** The HTTP and JSON API, as docs/http.md describes it. */
import type { Limits } from '#common';
import { ReadStreamRequest, type StartWorkflowResponse } from '#protocol';
import {
  answerHttp,
  type HttpCall,
  type HttpRoute,
  maxMessageBytes,
  type ServiceContext,
  type UnaryMethod,
} from '#service';
import type { Api } from './api';
import { callbackRoutes } from './callbacks';
import { sendEvents } from './events';
import { type Message, messageOf, responseOf } from './messages';
import { createOpenApi, OPENAPI_PATH } from './openapi';
import { readRequest } from './read-request';
import { type Route, ROUTES } from './routes';
import { describeRun, describeStarted } from './runs';
import { joinMembers, type Members, toMembers } from './write-json';

async function answer(api: Api, route: Route, call: HttpCall, request: Message, waitMs?: number): Promise<Members> {
  if (route.answer === 'run') return describeRun(api, call, request.id as string, waitMs);
  const { rpc, unwrap } = route;
  const response = await answerHttp(api.calls, call, api.methods[rpc] as UnaryMethod<object, object>, request, waitMs);
  if (route.answer === 'started') return describeStarted(api, call, response as StartWorkflowResponse, waitMs);
  const type = responseOf(rpc);
  return unwrap ? toMembers(messageOf(type.fields[unwrap]), (response as Message)[unwrap]!) : toMembers(type, response);
}

function maxBodyBytes({ body }: Route, limits: Limits): number | undefined {
  if (!body) return undefined;
  return typeof body === 'string' ? limits.payloadBytes : maxMessageBytes(limits);
}

function toHttpRoute(api: Api, route: Route, limits: Limits): HttpRoute {
  const { method, path } = route;
  const { role, handleShared } = api.methods[route.rpc];
  return {
    ...{ method, path, role, takesShare: handleShared !== undefined },
    maxBytes: maxBodyBytes(route, limits),
    async handle(call) {
      const { request, waitMs } = readRequest(route, call);
      if (route.answer === 'events') return sendEvents(api, call, ReadStreamRequest.fromPartial(request));
      const members = await answer(api, route, call, request, waitMs);
      call.reply.type('application/json');
      return `${joinMembers(members)}\n`;
    },
  };
}

export function serveApi(context: ServiceContext, api: Api): void {
  let document: object | undefined;
  const routes: HttpRoute[] = [
    ...ROUTES.map((route) => toHttpRoute(api, route, context.config.limits)),
    ...callbackRoutes(context, api),
    { method: 'GET', path: OPENAPI_PATH, role: 'any', handle: () => (document ??= createOpenApi(api)) },
  ];
  for (const route of routes) context.addRoute({ ...route, path: route.path.replace(/{(\w+)}/g, ':$1') });
}
