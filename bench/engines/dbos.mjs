/** DBOS in its quickest form: no queue, and steps that run inside the caller's process. */
import { DBOS } from '@dbos-inc/dbos-sdk';

const inc = DBOS.registerStep(async (x) => x + 1, { name: 'inc' });

async function chain(n) {
  let x = 0;
  while (x < n) x = await inc(x);
  return x;
}

async function fanout(n) {
  const steps = [];
  for (let i = 0; i < n; i++) steps.push(inc(i));
  return (await Promise.all(steps)).length;
}

export async function open(databaseUrl) {
  const workflows = [chain, fanout].map((flow) => [flow.name, DBOS.registerWorkflow(flow, { name: flow.name })]);
  DBOS.setConfig({ name: 'bench', systemDatabaseUrl: databaseUrl, systemDatabasePoolSize: 20, logLevel: 'error' });
  await DBOS.launch();
  return { ...Object.fromEntries(workflows), close: () => DBOS.shutdown() };
}
