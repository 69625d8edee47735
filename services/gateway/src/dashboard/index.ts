/** Serves the pages of dashboard/, and the JSON that they read and send. It is no public contract. */
import * as wire from '#protocol';
import { answerHttp, type HttpCall, type ServiceContext, ServiceError, type UnaryMethod } from '#service';
import type { Api } from '../http/api';
import type { States } from '../inspection/states';
import { invalid } from '../requests';
import { assetRoutes } from './assets';
import { createViews } from './views';

/** Each is the gRPC method of that name, with its role and its checks. */
const ACTIONS = {
  startWorkflow: wire.StartWorkflowRequest,
  sendSignal: wire.SendSignalRequest,
  sendRequest: wire.SendRequestRequest,
  query: wire.QueryRequest,
  cancel: wire.CancelRequest,
  terminate: wire.TerminateRequest,
  pause: wire.PauseRequest,
  resume: wire.ResumeRequest,
  retry: wire.RetryRequest,
  setCronPaused: wire.SetCronPausedRequest,
  triggerCron: wire.TriggerCronRequest,
};

interface Codec {
  fromPartial(fields: object): object;
  encode(message: object): { finish(): Uint8Array };
  decode(bytes: Uint8Array): object;
}

function readRequest({ request, body }: HttpCall, codec: Codec): object {
  // A form on another site cannot send this type, whatever headers its browser leaves out.
  if (!/^application\/json\b/.test(request.headers['content-type'] ?? '')) {
    throw invalid('The body must have the type application/json.');
  }
  try {
    // The way through the wire format gives each field the type that the method expects.
    return codec.decode(codec.encode(codec.fromPartial(JSON.parse(body.toString()))).finish());
  } catch (cause) {
    throw new ServiceError('INVALID_ARGUMENT', 'The body must be the request as a JSON object.', { cause });
  }
}

export function serveDashboard({ db, config, addRoute }: ServiceContext, states: States, api: Api): void {
  assetRoutes().forEach(addRoute);
  for (const [name, view] of Object.entries(createViews(db, states))) {
    addRoute({
      method: 'GET',
      path: `/api/${name}`,
      role: 'read-only',
      handle({ request }) {
        const { searchParams } = new URL(request.url, 'http://gateway');
        return view((key) => searchParams.get(key) ?? '');
      },
    });
  }
  // A page asks these to know which buttons to offer.
  for (const role of ['client', 'admin'] as const) {
    addRoute({ method: 'GET', path: `/api/roles/${role}`, role, handle: () => ({}) });
  }
  for (const [name, codec] of Object.entries(ACTIONS)) {
    const method = api.methods[name as keyof typeof ACTIONS] as UnaryMethod<object, object>;
    addRoute({
      method: 'POST',
      path: `/api/${name}`,
      role: method.role,
      // Escaping can double a payload, which is JSON text within JSON.
      maxBytes: 2 * config.limits.payloadBytes + 2 ** 16,
      handle: (call) => answerHttp(api.calls, call, method, readRequest(call, codec)),
    });
  }
}
