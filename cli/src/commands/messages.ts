import { parseDuration } from '#common';
import { type Client, HandlerError, UnansweredError } from '#sdk';
import { Failure } from '../errors';
import { print, printJson, printPaced } from '../output';
import { readPayload } from '../payloads';
import { withClient, type RemoteFlags } from '../remote';
import { describeChunk } from '../show/chunks';

const optionalDuration = (text: string | undefined, flag: string) =>
  text === undefined ? undefined : parseDuration(text, flag);

/** Prints the handler's result as JSON. For one that threw, it prints the error and fails with a sentence. */
async function printAnswer(flags: RemoteFlags, ask: (client: Client) => Promise<unknown>): Promise<void> {
  try {
    printJson(await withClient(flags, ask));
  } catch (error) {
    if (error instanceof UnansweredError) throw new Failure(error.message);
    if (!(error instanceof HandlerError)) throw error;
    printJson(error);
    throw new Failure(`${error.handler} failed with ${error.type}: ${error.message}`);
  }
}

export async function request(
  id: string,
  name: string,
  argument: string | undefined,
  flags: RemoteFlags & { idempotencyKey?: string; timeout?: string },
): Promise<void> {
  const payload = await readPayload(argument, 'The payload');
  const options = { idempotencyKey: flags.idempotencyKey, timeout: optionalDuration(flags.timeout, '--timeout') };
  await printAnswer(flags, (client) => client.handle(id).request(name, payload, options));
}

export async function query(id: string, name: string, argument: string | undefined, flags: RemoteFlags): Promise<void> {
  const args = await readPayload(argument, 'The argument');
  await printAnswer(flags, (client) => client.handle(id).query(name, args));
}

export function stream(id: string, flags: RemoteFlags & { after?: string }): Promise<void> {
  return withClient(flags, async (client) => {
    for await (const chunk of client.handle(id).stream({ after: flags.after })) {
      if (!(await printPaced(flags.json ? JSON.stringify(chunk) : describeChunk(chunk)))) return;
    }
  });
}

export async function share(id: string, flags: RemoteFlags & { expiresIn?: string }): Promise<void> {
  const expiresIn = optionalDuration(flags.expiresIn, '--expires-in');
  const token = await withClient(flags, (client) => client.handle(id).shareToken({ expiresIn }));
  if (flags.json) printJson({ id, token });
  else print(token);
}
