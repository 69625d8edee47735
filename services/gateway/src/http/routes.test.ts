import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Field, Type } from 'protobufjs';
import { GatewayServiceService } from '#protocol';
import { ROOT } from '../../../../test/support/cli';
import { CALLBACK_PATH } from './callbacks';
import { inputsOf } from './inputs';
import { kindOf, messageOf, requestOf, responseOf, type Rpc } from './messages';
import { ROUTES } from './routes';

const RPCS = Object.keys(GatewayServiceService) as Rpc[];

function leavesOf(type: Type, prefix = ''): [path: string, field: Field][] {
  return type.fieldsArray.flatMap((field) =>
    kindOf(field) === 'message'
      ? leavesOf(messageOf(field), `${prefix}${field.name}.`)
      : [[prefix + field.name, field]],
  );
}

test('every RPC has a route', () => {
  expect(new Set(ROUTES.flatMap(({ rpc, covers = [] }) => [rpc, ...covers]))).toEqual(new Set(RPCS));
});

test.each([...new Set(ROUTES.map(({ rpc }) => rpc))])('every field of %s can be given', (rpc) => {
  const given = ROUTES.filter((route) => route.rpc === rpc).flatMap((route) => [
    ...Object.values(inputsOf(route)).flatMap((inputs) => [inputs].flat().map(({ keys }) => keys.join('.'))),
    ...Object.keys(route.fixed ?? {}),
    ...(route.keyed ? ['idempotencyKey', 'signal.idempotencyKey'] : []),
  ]);
  const paths = leavesOf(requestOf(rpc)).map(([path]) => path);
  expect(paths.filter((path) => !given.some((one) => `${path}.`.startsWith(`${one}.`)))).toEqual([]);
});

test('the payloads are the fields that the proto files call JSON', () => {
  const fields = RPCS.flatMap((rpc) => [requestOf(rpc), responseOf(rpc)].flatMap((type) => leavesOf(type)));
  const mistaken = fields.filter(
    ([, field]) => /^(A )?JSON\b/.test(field.comment ?? '') !== (kindOf(field) === 'payload'),
  );
  // It shares the comment of the field before it.
  expect(mistaken.map(([, { fullName }]) => fullName)).toEqual(['.rhythm.v1.TimelineEntry.output']);
});

test('docs/http.md lists every route', () => {
  const manual = readFileSync(join(ROOT, 'docs/http.md'), 'utf8');
  const listed = Array.from(manual.matchAll(/^\| `(\w+ \/v1\/\S+)`/gm), ([, line]) => line.replace(/\/[A-Z]+/g, '/*'));
  const routes = [...ROUTES, { method: 'POST', path: CALLBACK_PATH }];
  expect(listed.sort()).toEqual(routes.map(({ method, path }) => `${method} ${path.replace(/{\w+}/g, '*')}`).sort());
});
