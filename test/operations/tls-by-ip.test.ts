import { createAuthority } from '../support/certificates';
import { rhythm } from '../support/cli';
import { startStack } from '../support/stack';
import { exercise, TASKS } from './exercise';
import { closeAfterEach } from './tidy';

const later = closeAfterEach();
const authority = createAuthority();
afterAll(() => authority.remove());

/** What Node 20 only warns of here, Node 25 refuses. */
const STRICT = { NODE_OPTIONS: '--throw-deprecation', RHYTHM_TLS_CA: authority.ca };

async function stackWithCertificateFor(names: string, options = {}) {
  const { cert, key } = authority.issue('server', names);
  const env = { ...STRICT, RHYTHM_TLS_CERT: cert, RHYTHM_TLS_KEY: key };
  const stack = await startStack({ env, access: { tls: { ca: authority.ca } }, ...options });
  later(() => stack.close());
  return { stack, list: () => rhythm(['list', '--address', stack.address], { env: STRICT }) };
}

test('clients, workers and services reach a server whose certificate names its IP address', async () => {
  const { stack, list } = await stackWithCertificateFor('IP:127.0.0.1', { processes: true });
  await stack.worker(TASKS);
  await exercise(stack);
  expect(await list()).toMatchObject({ status: 0 });
});

test('a certificate for another address is refused', async () => {
  const { list } = await stackWithCertificateFor('IP:127.0.0.2,DNS:ip.invalid', { services: ['gateway'] });
  expect(await list()).toMatchObject({ status: 1, stderr: expect.stringContaining('IP does not match') });
});
