/** A server without tokens, as `rhythm dev` is: callbacks, other sites' pages, and the examples of docs/http.md. */
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { type Browser, chromium, type Page } from 'playwright-core';
import { announcePublicUrl, readPublicUrl } from '#store';
import { examplesIn, page as manualPage } from '../language/support/docs';
import { folderWith, Launched } from '../support/cli';
import { eventually } from '../support/eventually';
import { findChromium, findPrograms } from '../support/programs';
import { type Stack, startStack } from '../support/stack';
import { HttpClient } from './support';

const FORM = 'application/x-www-form-urlencoded';
const MULTIPART = 'multipart/form-data; boundary=b';
const APPROVAL = `const abort = new AbortController()
const { url, result } = await Signal.callback({ signal: abort.signal })
Signal.on("abort", () => abort.abort())
Workflow.emit(url)
return await result.catch(() => { Workflow.emit("aborted"); return Signal.when("never") })`;
const [cartFlow, followStream] = examplesIn('http.md', 'js');

/** Serves an empty page, under the configured origin and under others. */
const site = createServer((_, response) => response.setHeader('content-type', 'text/html').end('<body>'));
const siteAt = (host: string) => `http://${host}:${(site.address() as AddressInfo).port}`;

let stack: Stack;
let http: HttpClient;
let gateway: string;
const callbackTokens: string[] = [];

beforeAll(async () => {
  await once(site.listen(0, '127.0.0.1'), 'listening');
  stack = await startStack({
    env: { RHYTHM_CORS_ORIGINS: siteAt('localhost'), RHYTHM_MAX_PAYLOAD_BYTES: '16KiB', RHYTHM_LOG_LEVEL: 'debug' },
  });
  gateway = stack.services.gateway.httpUrl;
  http = new HttpClient(gateway);
  await stack.client.deploy({ name: 'approval', source: APPROVAL });
});
afterAll(async () => {
  const { text: metrics } = await http.send('GET /metrics');
  await stack.close();
  site.close();
  expect(callbackTokens.filter((token) => (stack.logs + metrics).includes(token))).toEqual([]);
  expect(stack.logs).not.toContain('"level":"error"');
});

async function openCallback() {
  const run = await stack.client.start('approval');
  const emitted = run.stream<string>();
  const url: string = (await emitted.next()).value!.value;
  await emitted.return();
  callbackTokens.push(url.slice(url.lastIndexOf('/') + 1));
  const path = url.replace(gateway, '');
  const post = (body: unknown, type?: string, headers = {}) =>
    http.send(`POST ${path}`, { body, headers: { ...(type && { 'content-type': type }), ...headers } });
  return { run, url, path, post };
}

const part = (disposition: string, value: string) =>
  `--b\r\nContent-Disposition: form-data; ${disposition}\r\n\r\n${value}\r\n`;

describe('a callback', () => {
  test.each([
    ['application/json', '{"a":[1]}', { a: [1] }],
    ['application/cloudevents+json; charset=utf-8', '"é"', 'é'],
    [FORM, 'a=1+%C3%A9&b=x&b=y&c&__proto__=5%', JSON.parse('{"a":"1 é","b":["x","y"],"c":"","__proto__":"5%"}')],
    [FORM, '{"a":"b=c&d"}', { a: 'b=c&d' }],
    [
      MULTIPART,
      `${part('name="é"', '語')}${part('name="b"', 'x')}${part('name="b"', 'y')}--b--`,
      { é: '語', b: ['x', 'y'] },
    ],
    ['text/plain', '{"a":1}', '{"a":1}'],
    ['text/xml; charset=iso-8859-1', Buffer.from('<é/>', 'latin1'), '<é/>'],
    [undefined, 'yes', 'yes'],
    [undefined, '', null],
  ])('takes %s: %s', async (type, body, payload) => {
    const { run, post } = await openCallback();
    expect((await post(body, type)).json).toEqual({ repeat: false });
    expect(JSON.stringify(await run.result())).toBe(JSON.stringify(payload));
  });

  test('outlasts GETs and bad bodies, is answered through any proxy, and ignores repeats', async () => {
    const { run, path, post } = await openCallback();
    const [known, unknown] = await Promise.all([path, '/v1/callbacks/unknown'].map((one) => http.send(`GET ${one}`)));
    expect([known.status, known.text]).toEqual([405, unknown.text]);
    expect((await http.send(`HEAD ${path}`)).status).toBe(405);
    for (const [type, body, refusal] of [
      ['application/json', '{', /^400 The body is not valid JSON/],
      ['application/json', '12345678901234567890', /^400 .*UnsafeInteger/],
      ['text/plain', 'x'.repeat(20_000), /^413 .*16384 bytes/],
      ['text/plain', '"'.repeat(10_000), /^400 .*PayloadTooLarge/],
      ['text/plain; charset=runes', 'a', /^415/],
      ['image/png', Buffer.from([0x89, 0xff]), /^400 The body is not text/],
      [FORM, 'a&'.repeat(1001), /^400 .*1000 fields/],
      [MULTIPART, `${part('name="a"; filename="a.txt"', 'x')}--b--`, /^400 The form holds a file/],
      [MULTIPART, part('name="a"', 'x'), /^400 .*multipart/],
      [MULTIPART, '--b\r\nContent-Disp', /^400 .*multipart/],
      [MULTIPART, '', /^400 .*multipart/],
      ['multipart/form-data', 'a', /^400 .*multipart/],
    ] as const) {
      expect(await http.refusal(`POST ${path}`, { body, headers: { 'content-type': type } })).toMatch(refusal);
    }
    for (const wrong of [`${path}%E9`, `${path}/more`, `${path}x`]) {
      expect(await http.refusal(`POST ${wrong}`)).not.toContain(callbackTokens.at(-1));
    }

    const foreign = { host: 'tunnel.example', origin: 'https://mail.example', authorization: 'Bearer theirs' };
    expect((await post('1', 'application/json', foreign)).json).toEqual({ repeat: false });
    expect(await run.result()).toBe(1);
    expect((await post('2', 'application/json')).json).toEqual({ repeat: true });
  });

  test('is gone once it is aborted or its run has ended', async () => {
    const [aborted, ended] = [await openCallback(), await openCallback()];
    await aborted.run.signal('abort');
    for await (const { value } of aborted.run.stream()) if (value === 'aborted') break;
    await ended.run.terminate();
    for (const { path } of [aborted, ended]) expect(await http.refusal(`POST ${path}`)).toMatch(/^410/);
    expect(await http.refusal('POST /v1/callbacks/unknown')).toMatch(/^404/);
  });
});

test('a share token is no more than that on a server without tokens', async () => {
  const { run } = await openCallback();
  const token = await run.shareToken();
  expect(await http.refusal('GET /v1/runs', { token })).toMatch(/^403/);
  await expect(stack.newClient({ token }).list()).rejects.toMatchObject({ type: 'PERMISSION_DENIED' });
});

(findPrograms('curl', 'jq') ? test : test.skip)("the manual's commands print what its comments say", async () => {
  const script = examplesIn('http.md', 'sh').join('\n').replace('http://127.0.0.1:7480', gateway);
  const stdout = Array.from(script.matchAll(/^# (.*)/gm), ([, line]) => `${line}\n`).join('');
  const cwd = folderWith({ 'cart.flow': cartFlow });
  const exit = await new Launched('sh', ['-ec', script], { cwd, env: { no_proxy: '127.0.0.1' } }).exited;
  rmSync(cwd, { recursive: true });
  expect(exit).toEqual({ status: 0, stdout, stderr: '' });
});

const CHROMIUM = findChromium();

(CHROMIUM ? describe : describe.skip)('in a browser', () => {
  let browser: Browser;
  let page: Page;
  beforeAll(async () => {
    const args = ['--host-resolver-rules=MAP other.test 127.0.0.1', '--no-proxy-server'];
    browser = await chromium.launch({ executablePath: CHROMIUM, args });
    page = await browser.newPage();
  });
  afterAll(() => browser?.close());

  async function submit(from: string, action: string, enctype = FORM): Promise<string> {
    await page.goto(from);
    await page.setContent(`<form method=post enctype="${enctype}" action="${action}">
      <input type=file name=none><button name=choice value=yes>Go</button></form>`);
    await Promise.all([page.waitForURL(action), page.click('button')]);
    return page.innerText('body');
  }

  const readable = (url: string) =>
    page.evaluate(
      (url) =>
        fetch(url).then(
          (got) => got.status,
          () => 'hidden',
        ),
      url,
    );

  test.each(['other.test', '127.0.0.1'])('a page on %s cannot start, signal or read runs', async (host) => {
    const { run } = await openCallback();
    const writes = [`${gateway}/v1/workflows/approval/runs?id=forged`, `${gateway}/v1/runs/${run.id}/signals/abort`];
    expect(await submit(siteAt(host), writes[0])).toContain('other sites are refused');
    await page.goto(siteAt(host));
    for (const url of writes) {
      await page.evaluate((url) => fetch(url, { method: 'POST', mode: 'no-cors', body: '{}' }).then(() => {}), url);
    }
    const token = await run.shareToken();
    for (const path of ['/v1/runs', `/v1/runs/${run.id}/stream?token=${token}`]) {
      expect(await readable(gateway + path)).toBe('hidden');
    }
    expect(await http.refusal('GET /v1/runs/forged')).toMatch(/^404/);
    expect(await stack.database.query('select from rhythm._signals where run_id = $1', [run.id])).toEqual([]);
  });

  test('nor can one whose name has been pointed at the gateway', async () => {
    await page.goto(`${gateway.replace('127.0.0.1', 'other.test')}/healthz`);
    expect(await readable('/v1/runs')).toBe(403);
  });

  test.each([FORM, 'multipart/form-data'])("any site's form in %s answers a callback", async (enctype) => {
    const { run, url } = await openCallback();
    expect(await submit(siteAt('other.test'), url, enctype)).toMatch(/^Thank you/);
    expect(await run.result()).toEqual({ none: '', choice: 'yes' });
  });

  test('a configured origin calls the API and follows a stream to its end, but not the dashboard', async () => {
    const run = await stack.run('Workflow.emit("a"); Workflow.emit(await Signal.when("go"))');
    const given = JSON.stringify({ api: `${gateway}/v1`, id: run.id, token: await run.shareToken() });
    await page.goto(siteAt('localhost'));
    await page.evaluate(`var { api, id, token } = ${given}, shown = [], show = (value) => shown.push(value);
      ${followStream}
      var neverClosed = new EventSource(events.url);`);
    await page.waitForFunction('shown.length === 1');
    await page.evaluate(`fetch(api + '/runs/' + id + '/signals/go',
      { method: 'POST', headers: { 'content-type': 'application/json', 'idempotency-key': 'k' }, body: '"b"' })`);
    await page.waitForFunction('neverClosed.readyState === EventSource.CLOSED');
    expect(await page.evaluate('shown')).toEqual(['a', 'b']);
    expect([await readable(`${gateway}/v1/runs/absent`), await readable(`${gateway}/api/runs`)]).toEqual([
      404,
      'hidden',
    ]);
  });
});

test('a gateway soon replaces the public URL of one that has gone, and a deleted key of share tokens', async () => {
  const run = await stack.run('return 1');
  const token = await run.shareToken();
  const [, revoke] = /`(delete from .*?)`/.exec(manualPage('security.md'))!;
  await stack.database.query(revoke);
  await announcePublicUrl(stack.database.db, 'https://gone.example');
  await eventually(async () => (await readPublicUrl(stack.database.db)) === gateway);
  await eventually(async () => (await http.send(`GET /v1/runs/${run.id}`, { token })).status === 401);
  expect((await http.send(`GET /v1/runs/${run.id}`, { token: await run.shareToken() })).status).toBe(200);
});
