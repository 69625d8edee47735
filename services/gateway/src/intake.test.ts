import { EventEmitter, once } from 'node:events';
import { StartResponse } from '#protocol/internal';
import { StartLink } from './intake';

test('a direct request is sent only to an engine that has said that it takes them', async () => {
  const call = Object.assign(new EventEmitter(), { write: (message) => call.emit('written', message), cancel() {} });
  const link = new StartLink(call as never, {} as never);
  const respond = (fields: Partial<StartResponse>) => call.emit('data', StartResponse.fromPartial(fields));
  const request = (key: string) => link.request({ ref: 0, runId: 'run', name: 'name', key, payload: '1' });
  const written = once(call, 'written');
  try {
    respond({});
    const early = request('early');
    respond({ takesRequests: true });
    const late = request('late');
    const [{ requests }] = await written;
    expect(requests).toMatchObject([{ key: 'late' }]);
    respond({ committed: [requests[0].ref], takesRequests: true });
    expect([await early, await late]).toEqual([false, true]);
  } finally {
    link.close();
  }
});
