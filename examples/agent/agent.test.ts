import { type Browser, chromium } from 'playwright-core';
import { testFlow } from 'rhythm-flow/testing';
import { Launched } from '../../test/support/cli';
import { freePort } from '../../test/support/ports';
import { findChromium } from '../../test/support/programs';
import { type Stack, startStack } from '../../test/support/stack';
import * as tasks from './tasks.mjs';

const path = `${__dirname}/agent.flow`;

test.concurrent.each([
  ['is rejected', [{ payload: { approved: false } }]],
  ['comes too late', [{ payload: { approved: true }, after: '2 days' }]],
])('refunds nothing if the approval %s', async (_, callbacks) => {
  const refund = jest.fn();
  const { output } = await testFlow({ path, inputs: { question: 'Help' }, tasks: { ...tasks, refund }, callbacks });
  expect(output).toBe('I could not refund it. It was not approved.');
  expect(refund).not.toHaveBeenCalled();
});

test('runs no task but its tools, whatever the model names, and stops a model that never ends', async () => {
  const wipe = jest.fn();
  const think = () => ({ text: '', call: { tool: 'wipe' } });
  const { error } = await testFlow({ path, tasks: { think, wipe } });
  expect(error.message).toBe('The model gave no answer in 10 turns.');
  expect(wipe).not.toHaveBeenCalled();
});

const CHROMIUM = findChromium();

(CHROMIUM ? describe : describe.skip)('the page', () => {
  let stack: Stack;
  let server: Launched;
  let browser: Browser;
  let origin: string;

  beforeAll(async () => {
    const PORT = String(await freePort());
    origin = `http://127.0.0.1:${PORT}`;
    stack = await startStack({ env: { RHYTHM_CORS_ORIGINS: origin } });
    await stack.client.deploy({ path });
    const env = { ...stack.env, PORT, RHYTHM_PUBLIC_URL: stack.services.gateway.httpUrl };
    server = new Launched(process.execPath, [`${__dirname}/server.mjs`], { env });
    [browser] = await Promise.all([chromium.launch({ executablePath: CHROMIUM }), server.printed(/Open/)]);
  });
  afterAll(() => Promise.all([browser?.close(), server?.end(), stack?.close()]));

  async function ask() {
    const page = await browser.newPage();
    await page.goto(origin);
    await page.getByRole('button', { name: 'Ask' }).click();
    return { page, lines: () => page.locator('[role=log] > *').allInnerTexts() };
  }

  test('drops the tokens of a failed attempt, and takes the approval', async () => {
    const worker = await stack.worker({ ...tasks });
    const { page, lines } = await ask();
    await page.getByRole('button', { name: 'Approve' }).click();
    await page.getByText('Done.').waitFor();
    await page.getByText('May I call').waitFor({ state: 'detached' });
    expect(await lines()).toEqual([
      'Let me look up your order.',
      'findOrder: {"id":17,"item":"lamp","cents":4900}',
      'I am sorry about the lamp. I can refund it.',
      'refund: {"id":17,"refunded":4900}',
      'Your money is on its way back.',
      'Done.',
    ]);
    await worker.stop();
  });

  test('shows tokens as text while their task runs, and drops them if it fails for good', async () => {
    let hangUp: (error: Error) => void;
    await stack.worker({
      think(_, { emit }) {
        emit({ type: 'token', text: '<b>Well' });
        return new Promise((_, reject) => (hangUp = reject));
      },
    });
    const { page, lines } = await ask();
    await page.getByText('<b>Well').waitFor();
    hangUp(Object.assign(new Error('No credit left.'), { nonRetryable: true }));
    await page.getByText('Failed').waitFor();
    expect(await lines()).toEqual(['Failed: No credit left.']);
  });
});
