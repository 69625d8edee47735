import { promisify } from 'node:util';
import { Server, ServerCredentials } from '@grpc/grpc-js';
import { DeployResponse, GatewayServiceService } from '#protocol';
import { Client } from './client';

/** As a gateway of 0.1.0, it passes over a request's files. */
const gateway = new Server({ 'grpc.max_receive_message_length': 1000 });
gateway.addService(GatewayServiceService, {
  deploy: ({ request: { name } }, answer) => answer(null, DeployResponse.fromPartial({ name })),
});

let address: string;
beforeAll(async () => {
  const port = await promisify(gateway.bindAsync).call(gateway, '127.0.0.1:0', ServerCredentials.createInsecure());
  address = `127.0.0.1:${port}`;
});
afterAll(() => gateway.forceShutdown());

/** The client is closed at once, which must let the deploy finish. */
async function deploy(files: Record<string, string>) {
  const client = new Client({ address, tls: false });
  const [deployment] = await Promise.all([client.deploy({ name: 'a', source: '', files }), client.close()]);
  return deployment;
}

test('a gateway that passes over the files does not go unnoticed', async () => {
  expect(await deploy({})).toEqual({ name: 'a', version: '', changed: false, warnings: [] });
  await expect(deploy({ './a.js': '' })).rejects.toMatchObject({ type: 'FAILED_PRECONDITION' });
});

test('files that are too large for a request are over the import limit', async () => {
  await expect(deploy({ './a.js': ' '.repeat(2000) })).rejects.toThrow(
    /^The request is \d+ bytes, over the import limit/,
  );
});
