import { Launched } from '../../test/support/cli';
import { goProgram, hasGo } from '../../test/support/languages';
import { startStack } from '../../test/support/stack';

(hasGo() ? test : test.skip)('the Go client runs a flow on the Go worker', async () => {
  const stack = await startStack();
  const env = { ...stack.env, RHYTHM_WORKER_ADDRESS: `http://${stack.env.RHYTHM_WORKER_ADDRESS}/` };
  const launch = (name, ...args) => new Launched(goProgram(name), args, { env });
  const worker = launch('worker');
  try {
    const paid = await launch('client').exited;
    expect(paid).toMatchObject({ status: 0, stderr: '' });
    expect(JSON.parse(paid.stdout)).toEqual({
      cents: 2999,
      approvedBy: 'finance',
      reference: expect.stringMatching(/^invoice-\w+#\d+$/),
    });

    const empty = await launch('client', '{"lines":[]}').exited;
    expect(empty).toMatchObject({ status: 1, stderr: expect.stringContaining('EmptyInvoice') });
    const malformed = await launch('client', '{lines}').exited;
    expect(malformed).toMatchObject({ status: 1, stderr: expect.stringContaining('InvalidArgument') });
    const misled = { env: { RHYTHM_WORKER_ADDRESS: 'postgres://me:hunter2@localhost/db' } };
    const refused = await new Launched(goProgram('worker'), [], misled).exited;
    expect(refused).toMatchObject({ status: 1, stderr: expect.stringContaining('must be HOST:PORT') });
    expect(refused.stderr).not.toContain('hunter2');
    expect(await worker.end()).toMatchObject({ status: 0 });
  } finally {
    await worker.end('SIGKILL');
    await stack.close();
  }
});
