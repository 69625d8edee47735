import { GATEWAY, resolveEndpoint } from './endpoint';
import { Client, Worker } from './index';

test.each([
  ['localhost:9', 'localhost:9', false],
  [' http://gateway:9/ ', 'gateway:9', false],
  ['https://rhythm.example.com', 'rhythm.example.com:443', true],
  ['gateway', 'gateway:7400', false],
  ['[::1]:9', '[::1]:9', false],
  [':9', '127.0.0.1:9', false],
  ['9', '127.0.0.1:9', false],
])('reads the address %p', (address, expected, secure) => {
  const endpoint = resolveEndpoint({ address }, GATEWAY);
  expect([endpoint.address, endpoint.credentials._isSecure()]).toEqual([expected, secure]);
});

test.each([
  [{ address: 'localhost:70000' }, 'must be HOST:PORT'],
  [{ address: 'postgres://user:secret@db/app' }, 'not "postgres://…@db/app"'],
  [{ token: 'two words' }, /^The token must be printable ASCII text with no spaces.$/],
  [{ tls: { ca: 'no-such.pem' } }, 'tls.ca is neither PEM text nor a file that can be read (ENOENT)'],
  [{ tls: { cert: '-----BEGIN CERTIFICATE-----' } }, 'both a certificate and its key'],
  [{ adress: 'x' }, 'did you mean "address"?'],
  [{ connectTimeout: '5' }, 'connectTimeout "5" is ambiguous'],
])('refuses the options %j', (options, message) => {
  expect(() => new Client(options)).toThrow(message);
  expect(() => new Worker(options)).toThrow(message);
});
