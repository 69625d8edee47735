import type { Stack } from '../support/stack';

const SOURCE = `
  const doubled = await Task.run("double", Inputs.n, { concurrency: { key: "one", limit: 5 } })
  const again = await Task.run("double", doubled)
  await Timer.sleep(20)
  const { add } = await Signal.when("more")
  return again + add + await Workflow.run("echo", { n: 1 })`;

export const TASKS = { double: (n: number) => 2 * n };

/** Runs flows that need all four services, and so every way in which those use the database. It needs a worker. */
export async function exercise({ client }: Stack, count = 10): Promise<void> {
  await client.deploy({ name: 'echo', source: 'return Inputs.n' });
  await client.deploy({ name: 'exercise', source: SOURCE });
  const numbers = Array.from({ length: count }, (_, n) => n);
  const outputs = numbers.map(async (n) => {
    const run = await client.start('exercise', { n });
    await run.signal('more', { add: 100 });
    return run.result();
  });
  expect(await Promise.all(outputs)).toEqual(numbers.map((n) => 4 * n + 101));
}
