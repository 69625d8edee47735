/** The route behind callback URLs. Its token is its only guard, and appears in no answer, log or metric. */
import { HttpError, type HttpRoute, type ServiceContext, ServiceError, wantsPage } from '#service';
import { hasCallback, postCallback } from '#store';
import { readPayload } from '../requests';
import type { Api } from './api';
import { readCallbackBody } from './callback-body';

export const CALLBACK_PATH = '/v1/callbacks/{token}';

const THANKS = {
  taken: 'Thank you. Your answer has been received.',
  repeat: 'An answer has been received already, so this one was ignored.',
};
const GONE = {
  closed: 'This callback has timed out or been withdrawn.',
  finished: 'The run that waited for this callback has ended.',
};

const unknown = () => new ServiceError('NOT_FOUND', 'There is no callback at this address.');
const tokenOf = ({ params }: { params: unknown }) => (params as { token: string }).token;

export function callbackRoutes({ db, config: { limits } }: ServiceContext, { calls }: Api): HttpRoute[] {
  return [
    {
      method: 'POST',
      path: CALLBACK_PATH,
      role: 'public',
      maxBytes: limits.payloadBytes,
      // A stranger must not be able to fill the gateway's memory with bodies.
      async admit(request) {
        if (!(await calls.run(0, () => hasCallback(db, tokenOf(request))))) throw unknown();
      },
      async handle(call) {
        const outcome = await calls.run(call.body.length, async () =>
          postCallback(db, tokenOf(call.request), readPayload(await readCallbackBody(call), 'The body', limits)),
        );
        if (outcome === 'unknown') throw unknown();
        if (outcome === 'closed' || outcome === 'finished')
          throw new HttpError(410, 'FAILED_PRECONDITION', GONE[outcome]);
        return wantsPage(call.reply) ? `${THANKS[outcome]}\n` : { repeat: outcome === 'repeat' };
      },
    },
    {
      method: 'GET',
      path: CALLBACK_PATH,
      role: 'public',
      // Not a 2xx, which a sender whose POST a redirect has turned into a GET would take for an acknowledgement.
      handle({ reply }) {
        reply.header('allow', 'POST');
        throw new HttpError(405, 'UNIMPLEMENTED', 'This address takes a POST. Opening it changes nothing.');
      },
    },
  ];
}
