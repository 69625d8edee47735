import { createHmac } from 'node:crypto';
import { Launched } from '../../test/support/cli';
import { python } from '../../test/support/languages';
import { startStack } from '../../test/support/stack';

const SECRET = 'a secret of the test';

test('the shop starts a run for an order, and a signed webhook ships it', async () => {
  const stack = await startStack();
  const options = { cwd: __dirname, env: { ...stack.env, WEBHOOK_SECRET: SECRET } };
  const worker = new Launched(python(), ['worker.py'], options);
  const app = new Launched(python(), ['-m', 'uvicorn', 'app:app', '--port', '0'], options);
  try {
    const [url] = await app.printed(/http:\/\/127\.0\.0\.1:\d+/);
    const send = async (method, path, value, secret = SECRET) => {
      const body = JSON.stringify(value);
      const signature = createHmac('sha256', secret).update(body).digest('hex');
      const headers = { 'content-type': 'application/json', 'x-signature': signature };
      return (await fetch(url + path, { method, body, headers })).status;
    };
    const read = async () => (await fetch(`${url}/orders/17`)).json();
    const order = { sku: 'lamp', cents: 4900 };
    const payment = { event_id: 'e1', order_id: '17', cents: 4900 };

    expect(await send('POST', '/webhooks/payment', payment)).toBe(404);
    expect(await send('PUT', '/orders/17', order)).toBe(202);
    expect(await send('PUT', '/orders/17', order)).toBe(202);
    expect(await send('PUT', '/orders/17', { ...order, cents: 1 })).toBe(409);
    expect(await send('POST', '/webhooks/payment', payment, 'another secret')).toBe(401);
    expect(await read()).toMatchObject({ output: null });

    expect(await send('POST', '/webhooks/payment', payment)).toBe(204);
    await stack.client.handle('order-17').result();
    expect(await read()).toEqual({ status: 'completed', output: { outcome: 'shipped', parcel: 'lamp for order-17' } });
    expect(await send('POST', '/webhooks/payment', payment)).toBe(204);
    expect(await send('POST', '/webhooks/payment', { ...payment, event_id: 'e2' })).toBe(409);
    expect((await fetch(`${url}/orders/17%232`)).status).toBe(422);
    expect(await worker.end()).toMatchObject({ status: 0, stderr: '' });
  } finally {
    await Promise.all([worker.end('SIGKILL'), app.end('SIGKILL')]);
    await stack.close();
  }
});
