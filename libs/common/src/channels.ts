/**
 * Requests and the POSTs of callbacks reach a run as signals. Their names hold a tab, as those of users' signals cannot.
 * A request's key is marked in the same way, so it never meets the key of a signal.
 */
import { createHash } from 'node:crypto';

export const requestChannel = (nameOrKey: string): string => `request\t${nameOrKey}`;

export const callbackChannel = (op: number): string => `callback\t${op}`;

/** Of a callback's token, only this is stored, so the table gives no URL away. */
export const digestOfToken = (token: string): string => createHash('sha256').update(token).digest('hex');

export interface Channel {
  kind: 'signal' | 'request' | 'callback';
  /** For a callback, its op. */
  name: string;
}

export function readChannel(channel: string): Channel {
  const tab = channel.indexOf('\t');
  if (tab < 0) return { kind: 'signal', name: channel };
  return { kind: channel.slice(0, tab) as Channel['kind'], name: channel.slice(tab + 1) };
}
