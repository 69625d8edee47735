import { createHash } from 'node:crypto';
import { digestOfToken } from '#common';
import type { Command, Flow } from '#flowlang';
import type { StepContext } from './context';
import type { StepDraft } from './step-draft';

const NO_BASE = JSON.stringify({
  type: 'FailedPrecondition',
  message: 'A callback needs a gateway to take its POST, and none of this release has run on this database yet.',
});

/** Gives a new callback its URL. The flow must then be run. */
export function giveUrl(
  { host }: StepContext,
  draft: StepDraft,
  flow: Flow,
  { op, waitOp, dueAt }: Extract<Command, { kind: 'callback' }>,
  base: string | null,
): void {
  if (base === null) return void flow.settle(op, false, NO_BASE);
  const token = createHash('sha256')
    .update(host.uuid() + host.uuid())
    .digest('base64url');
  draft.add('callbacks', { runId: draft.step.id, op: waitOp, digest: digestOfToken(token), expiresAt: dueAt });
  flow.settle(op, true, JSON.stringify(`${base}/v1/callbacks/${token}`));
}
