import { createHash } from 'node:crypto';
import type { Command, Flow } from '#flowlang';
import type { StepContext } from './context';
import type { StepDraft } from './step-draft';

const NO_BASE = JSON.stringify({
  type: 'FailedPrecondition',
  message: 'A callback needs a gateway to take its POST, and none of this release has run on this database yet.',
});

const sha256 = (text: string) => createHash('sha256').update(text);

/** Gives a new callback its URL. The store gets only a digest of the token. The flow must then be run. */
export function giveUrl(
  { host }: StepContext,
  draft: StepDraft,
  flow: Flow,
  { op, waitOp, dueAt }: Extract<Command, { kind: 'callback' }>,
  base: string | null,
): void {
  if (base === null) return void flow.settle(op, false, NO_BASE);
  const token = sha256(host.uuid() + host.uuid()).digest('base64url');
  draft.add('callbacks', { runId: draft.step.id, op: waitOp, digest: sha256(token).digest('hex'), expiresAt: dueAt });
  flow.settle(op, true, JSON.stringify(`${base}/v1/callbacks/${token}`));
}
