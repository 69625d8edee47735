import { request } from 'node:http';
import { type Browser, chromium, type Page } from 'playwright-core';
import { eventually } from '../support/eventually';
import { findChromium } from '../support/programs';
import { type Stack, startStack } from '../support/stack';

const TOKENS = { admin: 'admin-secret-0123456789', reader: 'reader-secret-0123456789', worker: 'worker-secret-012345' };
const MARKUP = '<img src=x onerror=document.title=1><b>';

let stack: Stack;
let isDown = true;

beforeAll(async () => {
  stack = await startStack({
    env: { RHYTHM_TOKENS: `admin:${TOKENS.admin},read-only:${TOKENS.reader},worker:${TOKENS.worker}` },
    access: { token: TOKENS.admin },
  });
  await stack.worker({
    echo: (value) => value,
    bank() {
      if (isDown) throw new Error(`Down ${MARKUP}`);
    },
  });
  const source = `const order = await Task.run("echo", Inputs)
console.log(order.note)
const answer = await Signal.when("approved")
await Task.run("bank")
return answer`;
  await stack.client.deploy({ name: 'order', source });
});
afterAll(() => stack.close());

function send(path: string, headers: object, body?: string, to = stack.services.gateway.httpUrl) {
  return new Promise<{ status?: number; text: string }>((resolve, reject) => {
    const options = { method: body ? 'POST' : 'GET', headers: { 'content-type': 'application/json', ...headers } };
    request(to + path, options, async (response) => {
      resolve({ status: response.statusCode, text: (await response.toArray()).join('') });
    })
      .on('error', reject)
      .end(body);
  });
}
const as = (role: keyof typeof TOKENS) => ({ authorization: `Bearer ${TOKENS[role]}` });

describe("the dashboard's routes", () => {
  test('obey the roles, and refuse other sites', async () => {
    const run = await stack.run('await Signal.when("never")');
    const body = JSON.stringify({ id: run.id });
    for (const path of ['/', '/main.js', '/api/runs']) {
      const answers = await Promise.all([{}, as('worker'), as('reader')].map((headers) => send(path, headers)));
      expect(answers.map(({ status }) => status)).toEqual([401, 403, 200]);
    }
    for (const [headers, status] of [
      [as('reader'), 403],
      [{ ...as('admin'), 'sec-fetch-site': 'cross-site' }, 403],
      [{ ...as('admin'), origin: 'http://other.example' }, 403],
      [{ ...as('admin'), 'content-type': 'text/plain' }, 400],
    ] as const) {
      expect((await send('/api/terminate', headers, body)).status).toBe(status);
    }
    expect((await run.describe()).finishedAt).toBeUndefined();
    expect((await send('/api/terminate', as('admin'), body)).status).toBe(200);
    expect(await run.status()).toBe('cancelled');
  });

  test('without tokens, refuse a foreign Host', async () => {
    const open = await stack.add('gateway', { RHYTHM_TOKENS: '' });
    await open.start();
    expect((await send('/api/runs', {}, undefined, open.httpUrl)).status).toBe(200);
    expect((await send('/api/runs', { host: 'other.example' }, undefined, open.httpUrl)).status).toBe(403);
    await open.stop();
  });

  test.each([
    ['/api/runs?status=lost', undefined, /statuses may hold only/],
    ['/api/runs?q=%00', undefined, /The search/],
    ['/api/runs?cursor=x', undefined, /cursor/],
    ['/api/timeline?id=a&from=-1', undefined, /from/],
    ['/api/timeline?id=a&only=constructor', undefined, /only/],
    ['/api/run', undefined, /id/],
    ['/api/retry', '{', /JSON object/],
    ['/api/retry', 'null', /JSON object/],
    ['/api/pause', '[]', /id/],
  ])('refuse %s with the body %s', async (path, body, message) => {
    expect(await send(path, as('admin'), body)).toEqual({ status: 400, text: expect.stringMatching(message) });
  });
});

const CHROMIUM = findChromium();

(CHROMIUM ? describe : describe.skip)("the dashboard's pages", () => {
  let browser: Browser;
  let page: Page;
  const problems: string[] = [];

  async function newPage(role: keyof typeof TOKENS): Promise<Page> {
    const baseURL = stack.services.gateway.httpUrl;
    const opened = await browser.newPage({ baseURL, httpCredentials: { username: '', password: TOKENS[role] } });
    opened.setDefaultTimeout(30_000);
    opened.on('pageerror', (error) => problems.push(String(error)));
    opened.on('request', (sent) => sent.url().startsWith(baseURL) || problems.push(sent.url()));
    opened.on('console', (line) => /Content Security/i.test(line.text()) && problems.push(line.text()));
    return opened;
  }
  const region = (name: string) => page.getByRole('region', { name, exact: true });
  const shows = (selector: string, text: string | RegExp) =>
    page.locator(selector, { hasText: text }).first().waitFor();
  const listed = (ids: string[]) =>
    eventually(async () => expect(await page.locator('tbody td:first-child').allInnerTexts()).toEqual(ids));
  const press = (name: string) => page.getByRole('button', { name, exact: true }).last().press('Enter');
  async function confirm(action: string, button = action): Promise<void> {
    await press(action);
    await page.getByRole('dialog').getByRole('button', { name: button, exact: true }).press('Enter');
    await page.getByRole('dialog').waitFor({ state: 'detached' });
  }

  beforeAll(async () => {
    browser = await chromium.launch({ executablePath: CHROMIUM });
    page = await newPage('admin');
  });
  afterEach(() => expect(problems.splice(0)).toEqual([]));
  afterAll(() => browser?.close());

  test('show the imported file in which a run waits or failed, and open the others', async () => {
    const files = {
      './lib/ask.js': `import 'tiny'\nexport async function ask() {\n  await Signal.when('go') // ${MARKUP}\n  throw new Error('No')\n}`,
      'node_modules/tiny/index.js': 'exports.tiny = 1',
    };
    await stack.client.deploy({ name: 'asking', source: 'import { ask } from "./lib/ask.js"\nawait ask()', files });
    const run = await stack.client.start('asking');
    await page.goto(`/run?id=${run.id}`);
    await shows('[aria-current=step]', /^3 +await Signal.when.*waits for signal go$/);
    await shows('.chart tr', 'lib/ask.js:3');
    expect(await page.locator('main img, main b').count()).toBe(0);

    await run.signal('go');
    await shows('.line.failed', /^4 +throw new Error/);
    expect(await region('Error').innerText()).toMatch(/^Error at lib\/ask\.js:4\s+No$/);
    const picker = region('Source').getByLabel('File');
    await picker.selectOption('node_modules/tiny/index.js');
    await shows('.line', /^1exports.tiny = 1$/);
    await picker.selectOption('');
    await shows('.line', /^2await ask\(\)$/);
    expect(await page.locator('.line[aria-current]').count()).toBe(0);
  });

  test('start, signal and retry a run, and show its texts as text', async () => {
    const id = `a/../?&${MARKUP}`;
    await page.goto('/');
    await press('Start a run');
    await page.getByRole('dialog').getByLabel('Workflow').selectOption('order');
    await page.getByLabel('Inputs, as JSON').fill('{"note":');
    await page.getByRole('dialog').getByLabel('Id').fill(id);
    await press('Start');
    await shows('dialog [role=alert]', /^inputs is not valid JSON/);
    await page.getByLabel('Inputs, as JSON').fill(JSON.stringify({ note: MARKUP }));
    await press('Start');

    await shows('[aria-current=step]', /^3const answer = .*waits for signal approved$/);
    expect(new URL(page.url()).searchParams.get('id')).toBe(id);
    expect(await region('Variables').innerText()).toContain(MARKUP);
    await shows('.chart tr', `line 2${MARKUP}`);

    await press('Signal');
    await page.getByLabel('Payload, as JSON').fill('"yes"');
    await press('Send');
    await shows('.line.failed', /^4await Task.run\("bank"\)/);
    expect(await region('Error').innerText()).toMatch(new RegExp(`^Error at line 4\\s+Down ${MARKUP}$`));
    expect(await page.locator('main img, main b').count()).toBe(0);

    isDown = false;
    await confirm('Retry');
    expect(await stack.client.handle(id).result()).toBe('yes');
    await page.reload();
    await shows('.chart tr', /^retried.*Down/);
    await shows('.heading', 'completed');
  });

  test("send requests and queries to a run's handlers, by role", async () => {
    const run = await stack.run(`let total = 0
Workflow.label({ stage: "open" })
Workflow.onQuery("total", () => total)
Workflow.onRequest("add", (n) => { if (n < 0) throw new RangeError("${MARKUP}"); return (total += n) })
await Promise.race([Workflow.until(() => total > 9), (await Signal.callback()).result])`);
    const reader = await newPage('reader');
    await Promise.all([page, reader].map((opened) => opened.goto(`/run?id=${run.id}`)));
    for (const kind of ['condition', 'callback']) await shows('.mark', `waits for ${kind}`);
    await shows('.chip', 'stage=open');
    await press('Send add');
    for (const [payload, answer] of [
      ['2', 'Result2'],
      ['2', 'Result4'],
      ['-1', `RangeError${MARKUP}`],
      ['6', 'Result10'],
    ]) {
      await page.getByLabel('Payload, as JSON').fill(payload);
      await press('Send');
      await shows('[aria-label=Answer]', answer);
      if (answer !== 'Result4') continue;
      await reader.getByRole('button', { name: 'Run total' }).click();
      await reader.getByRole('dialog').getByRole('button', { name: 'Run' }).click();
      await reader.locator('[aria-label=Answer]', { hasText: answer }).waitFor();
      expect(await reader.getByRole('button', { name: 'Send add', includeHidden: true }).count()).toBe(0);
    }
    await shows('.chart tr', /^requestaddpayload 6answer 10answered/);
    await shows('.chart tr', /^condition.*met/);
    expect(await region('Answer').innerText()).toContain('10');
    expect(await page.locator('main img, main b').count()).toBe(0);
    await shows('.heading', 'completed');
    await shows('.handlers', /^querytotal line 3Run$/);
    await reader.close();
  });

  test('follow a stream on after a retry', async () => {
    await stack.worker({ once: (_, { attempt }) => (attempt > 1 ? null : Promise.reject(new Error('Down.'))) });
    const run = await stack.run('Workflow.emit("before"); await Task.run("once"); Workflow.emit("after")');
    await page.goto(`/run?id=${run.id}`);
    await shows('.heading', 'failed');
    await shows('[aria-label=Stream] header', /1 chunk$/);
    await run.retry();
    await shows('[aria-label=Stream] header', /2 chunks$/);
  });

  test("follow the end of a run's stream, and show a task's checkpoint", async () => {
    await stack.worker({
      async write(_, { emit, checkpoint, signal }) {
        emit(MARKUP);
        await checkpoint({ page: 7, notes: 'x'.repeat(1000) });
        await new Promise((resolve) => signal.addEventListener('abort', resolve));
      },
    });
    const source = `await Promise.race([Task.run("write"), Signal.when("go")])
for (let n = 1; n <= 600; n++) Workflow.emit(n)`;
    const run = await stack.run(source, null, { id: `b/../?&${MARKUP}` });
    await page.goto(`/run?id=${encodeURIComponent(run.id)}`);
    await shows('.chunks li', `task #1 attempt 1"${MARKUP}"`);
    await shows('.chart p', /^checkpoint \{"page":7,"notes":"x{281}…$/);
    expect(await page.locator('main img, main b').count()).toBe(0);
    await run.signal('go');
    await shows('[aria-label=Stream] header', /the last 500 of 601 chunks$/);
    expect(await page.locator('.chunks li').count()).toBe(500);
    expect(await page.locator('.chunks li').last().textContent()).toBe('flow600');
    await page.locator('.chart').getByRole('link', { name: 'write' }).click();
    await shows('[aria-label=Checkpoint]', 'page 7');
  });

  test('say why a run is stuck, pause and cancel it, and update by themselves', async () => {
    await stack.client.deploy({ name: 'child', source: 'await Task.run("render", 1, { queue: "gpu" })' });
    const run = await stack.run('await Workflow.run("child")');
    await page.goto('/queues');
    await shows('section[aria-label=gpu] tr', /^render1.*no worker$/);
    await shows('section[aria-label=default] tr', 'echo, bank');
    await page.goto(`/run?id=${run.id}`);
    await shows('[aria-label="Held up"]', 'No worker has the task "render" on the queue "gpu"');
    await shows('[aria-label=Children] tr', `${run.id}#1`);
    const sent = page.waitForRequest(/api\/pause/);
    await confirm('Pause');
    expect((await run.describe()).paused).toBe(true);
    await shows('.heading', 'Resume');
    await run.resume();
    // A repeat of that request, as after a lost answer, must not undo the resume.
    expect((await send('/api/pause', as('admin'), (await sent).postData()!)).status).toBe(200);
    expect((await run.describe()).paused).toBe(false);
    await confirm('Pause');
    await confirm('Cancel', 'Cancel the run');
    await shows('.heading', 'cancelled');
  });

  test('offer no Retry, Cancel or start that would do nothing', async () => {
    const buttons = () => page.locator('.heading button').allInnerTexts();
    await stack.client.deploy({ name: 'broken', source: 'throw new Error("own")' });
    const failed = await stack.run('await Workflow.run("broken")');
    await page.goto(`/run?id=${failed.id}`);
    await shows('main p', /cannot be retried.*failed because of/);
    expect(await buttons()).toEqual([]);

    const run = await stack.run('try { await Signal.when("a") } finally { await Signal.when("b") }');
    await page.goto(`/run?id=${run.id}`);
    await shows('.heading', 'suspended');
    await confirm('Cancel', 'Cancel the run');
    await shows('main p', 'has been cancelled');
    expect(await buttons()).toEqual(['Signal', 'Pause', 'Terminate']);
    await run.signal('c');
    await shows('.chart tr', /^signalcbuffered/);
    await run.terminate();
    await shows('.chart tr', /^signalcunconsumed/);

    await stack.client.start('broken', undefined, { id: 'taken' });
    await page.goto('/workflows?name=broken');
    await press('Start a run');
    await page.getByRole('dialog').getByLabel('Id').fill('taken');
    await press('Start');
    await shows('dialog [role=alert]', 'Nothing was started');
  });

  test('filter, search and page by keyboard, with the view in the address', async () => {
    const source = 'if (Inputs.logs) for (let i = 0; i < 250; i++) console.log("n" + i)\nif (Inputs.bad) throw 1';
    const { version } = await stack.client.deploy({ name: 'many', source });
    for (let i = 10; i < 62; i++) {
      const inputs = { bad: i === 11, logs: i === 12 };
      await stack.client.start('many', inputs, { id: `many-${i}`, labels: { half: String(i >> 1) } });
    }
    await page.goto('/workflows');
    await shows('section[aria-label=many] tr', new RegExp(`${version.slice(0, 12)}.*ago05110$`));
    await region('many').getByRole('link', { name: '51', exact: true }).press('Enter');
    await page.getByRole('link', { name: 'Older' }).press('Enter');
    await listed(['many-10']);
    await page.getByRole('link', { name: 'failed' }).press('Enter');
    await listed(['many-11']);

    await page.goto('/?status=suspended');
    await page.getByLabel('Type').selectOption('task');
    await shows('[aria-label=Status] [aria-current=true]', 'running');

    await page.goto('/?q=many-6');
    await listed(['many-61', 'many-60']);
    await page.keyboard.press('/');
    await page.keyboard.press('ControlOrMeta+a');
    await page.keyboard.type('half=6');
    await listed(['many-13', 'many-12']);
    await page.getByRole('main').focus();
    for (const key of ['j', 'j', 'Enter']) await page.keyboard.press(key);
    await page.getByRole('link', { name: 'Last' }).press('Enter');
    await shows('.pager', '201–250 of 250');
    await shows('.chart tr', 'n249');
    await page.goBack();
    await page.goBack();
    await listed(['many-13', 'many-12']);
    expect(await page.getByRole('searchbox').inputValue()).toBe('half=6');
  });

  test('pause and trigger a schedule, which a read-only token is not offered', async () => {
    await stack.client.cron.put({ name: 'yearly', pattern: '0 0 1 1 *', task: 'echo' });
    await page.goto('/schedules');
    await confirm('Pause');
    expect(await stack.client.cron.list()).toMatchObject([{ paused: true }]);
    await confirm('Trigger');
    await shows('.heading', /Task echo.*completed/);

    page = await newPage('reader');
    const refused = page.waitForResponse(/roles\/client/);
    await page.goto('/schedules');
    await refused;
    await shows('tbody tr', /yearly.*paused/);
    expect(await page.getByRole('button').count()).toBe(0);
  });

  test('say when the gateway is away, and go on once it is back', async () => {
    await stack.services.gateway.stop();
    await page.getByRole('link', { name: 'Queues' }).press('Enter');
    await shows('[role=alert]', 'The gateway does not answer.');
    await stack.services.gateway.start();
    await region('default').waitFor();
  });
});
