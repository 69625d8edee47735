/** Lets reads take the permanent id of a run that still has its own. The store does so for controls and waits. */
import { originalId } from '#common';
import type { GatewayServiceService } from '#protocol';
import type { Methods, UnaryMethod } from '#service';
import { type Database, readPermanentId } from '#store';
import { readId } from './requests';

type Reads = Pick<Methods<GatewayServiceService>, 'getExecution' | 'getState' | 'getTimeline' | 'query'>;

/** A run gives its id up for good, so a read by that id was of the run if it has the id both before and after. */
async function readByPresentId<Answer>(db: Database, id: string, read: (id: string) => Promise<Answer>) {
  const original = originalId(id);
  const hasOwnId = async () => (await readPermanentId(db, original)) === id;
  if (original === id || !(await hasOwnId())) return read(id);
  const answer = read(original);
  await Promise.allSettled([answer]);
  return (await hasOwnId()) ? answer : read(id);
}

export function withPermanentIds<All extends Reads>(db: Database, methods: All): All {
  const resolving = <Field extends string, Request extends Record<Field, string>, Response>(
    method: UnaryMethod<Request, Response>,
    field: Field,
  ): UnaryMethod<Request, Response> => ({
    ...method,
    handle: async (request, call) =>
      readByPresentId(db, readId(request[field], field), (id) => method.handle({ ...request, [field]: id }, call)),
  });
  return {
    ...methods,
    getExecution: resolving(methods.getExecution, 'id'),
    getState: resolving(methods.getState, 'id'),
    getTimeline: resolving(methods.getTimeline, 'id'),
    query: resolving(methods.query, 'workflowId'),
  };
}
