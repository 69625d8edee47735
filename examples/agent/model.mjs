// A scripted stand-in for a language model, so that the example needs no key. Call your provider's SDK in its place.
import { setTimeout as sleep } from 'node:timers/promises';

function replyTo(messages) {
  const { role, result } = messages.at(-1);
  if (role === 'user') return { text: 'Let me look up your order.', call: { tool: 'findOrder', args: { id: 17 } } };
  if (result.error) return { text: `I could not refund it. ${result.error}` };
  if (result.refunded) return { text: 'Your money is on its way back.' };
  const call = { tool: 'refund', args: { id: result.id, cents: result.cents } };
  return { text: `I am sorry about the ${result.item}. I can refund it.`, call };
}

/** Passes each token to `onToken`, and resolves to `{ text, call }`. With `hangUp`, it fails after three tokens. */
export async function complete(messages, { onToken, signal, hangUp }) {
  const reply = replyTo(messages);
  for (const [index, token] of reply.text.split(/(?= )/).entries()) {
    if (hangUp && index === 3) throw new Error('The model hung up.');
    await sleep(30, undefined, { signal });
    onToken(token);
  }
  return reply;
}
