import { status } from '@grpc/grpc-js';
import { engineAsker } from './engine-calls';

const earlier = (done) => done({ code: status.UNIMPLEMENTED });
const current = (done) => done(null, 'answer');

function askAmong(...clients: unknown[]): Promise<unknown> {
  const ask = engineAsker(
    { engineChannel: { metadata() {} } } as never,
    { clients } as never,
    { announce() {} } as never,
  );
  return ask((client, _metadata, _options, done) => client(done));
}

test('an engine that does not know a call is passed over', async () => {
  expect(await askAmong(earlier, current)).toBe('answer');
  await expect(askAmong(earlier)).rejects.toThrow('earlier release');
});
