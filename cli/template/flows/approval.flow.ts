import { proxyTasks, Signal, type FlowError } from 'rhythm-flow/flow';
import type * as tasks from '../tasks.mjs';

const { greet } = proxyTasks<typeof tasks>({ retry: true });

export default async function approval({ name }: { name: string }) {
  try {
    const { by } = await Signal.when<{ by: string }>('approve', { timeout: '3 days' });
    return { approvedBy: by, greeting: await greet({ name }) };
  } catch (error) {
    if ((error as FlowError).type !== 'TimeoutError') throw error;
    return { expired: true };
  }
}
