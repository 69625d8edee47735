import { createHash, timingSafeEqual } from 'node:crypto';
import { ConfigError, ServiceError } from './errors';
import type { Logger } from './logger';
import { readSettingFile } from './settings';
import { isShareToken, ShareTokens } from './share-tokens';

export type Role = 'admin' | 'client' | 'worker' | 'read-only';
/** What a method or route asks for. `any` is met by every valid token. */
export type Need = Role | 'any';

export interface Token {
  role: Role;
  secret: string;
}

const GRANTS: Record<Role, Need[]> = {
  admin: ['admin', 'client', 'worker', 'read-only', 'any'],
  client: ['client', 'read-only', 'any'],
  worker: ['worker', 'any'],
  'read-only': ['read-only', 'any'],
};
const SHORTEST = 16;
const FILE_VARIABLE = 'RHYTHM_TOKENS_FILE';
const REREAD_MS = 1000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Entries of the form `role:secret`, separated by commas or newlines. No message quotes one. */
export function parseTokens(text: string | undefined, variable: string): Token[] {
  if (text === undefined) return [];
  const entries = text
    .replace(/(^|\s)#.*/g, '')
    .split(/[,\r\n]/)
    .map((entry) => entry.trim())
    .filter(Boolean);
  const seen = new Set<string>();
  const tokens = entries.map((entry, index) => {
    const refuse = (problem: string) => new ConfigError(`Entry ${index + 1} of ${variable} ${problem}.`);
    const [, role, secret] = /^([\w-]+)\s*:\s*(.*)$/.exec(entry) ?? [];
    if (!role || !Object.hasOwn(GRANTS, role)) {
      throw refuse(`must be role:secret, where the role is one of ${Object.keys(GRANTS).join(', ')}`);
    }
    if (!/^[!-~]*$/.test(secret)) throw refuse('must have a secret of ASCII letters, digits and signs, without spaces');
    if (secret.length < SHORTEST) {
      throw refuse(`must have a secret of at least ${SHORTEST} characters, as from "openssl rand -hex 24"`);
    }
    if (seen.has(secret)) throw refuse('repeats the secret of an earlier one');
    seen.add(secret);
    return { role: role as Role, secret };
  });
  if (!tokens.some(({ role }) => role === 'admin')) {
    throw new ConfigError(`${variable} needs an admin token, with which the services call each other.`);
  }
  return tokens;
}

function readTokensFile(path: string): string {
  const bytes = readSettingFile(FILE_VARIABLE, path);
  // Windows PowerShell writes UTF-16.
  const encoding = bytes[0] === 0xff ? 'utf-16le' : bytes[0] === 0xfe ? 'utf-16be' : 'utf-8';
  return new TextDecoder(encoding).decode(bytes);
}

const digestOf = (secret: string): Buffer => createHash('sha256').update(secret).digest();

/** The tokens that are valid now. */
export class Keyring {
  /** False if anyone may do anything. */
  readonly enabled: boolean;
  readonly shares = new ShareTokens();
  private entries: (Token & { digest: Buffer })[] = [];
  private readonly watchers = new Set<() => void>();
  private readonly timer?: NodeJS.Timeout;
  private fileText?: string;
  private lastProblem?: string;

  constructor(
    { tokens, tokensFile }: { tokens: Token[]; tokensFile?: string },
    private readonly logger: Logger,
  ) {
    this.enabled = tokens.length > 0 || tokensFile !== undefined;
    this.replace(tokens);
    if (tokensFile === undefined) return;
    this.load(tokensFile);
    // Read, not watched: mounted secrets are swapped through symbolic links, which watchers miss.
    this.timer = setInterval(() => this.reload(tokensFile), REREAD_MS).unref();
  }

  /** What this service presents to an engine. */
  get ownSecret(): string | undefined {
    return this.entries.find(({ role }) => role === 'admin')?.secret;
  }

  /** Why the holder of `secret` may not do what needs `need`; undefined if it may. */
  refusal(secret: string | undefined, need: Need, takesShare = false): ServiceError | undefined {
    // Also where anyone may do anything, so that a share token behaves in development as it will later.
    if (secret && isShareToken(secret)) return this.shareRefusal(secret, takesShare);
    if (!this.enabled) return undefined;
    if (!secret) {
      return new ServiceError(
        'UNAUTHENTICATED',
        'This server needs a token: set RHYTHM_TOKEN, or send a bearer token.',
      );
    }
    // Digests have one length, and every entry is compared, so the time tells nothing about any secret.
    const digest = digestOf(secret);
    let role: Role | undefined;
    for (const entry of this.entries) if (timingSafeEqual(entry.digest, digest)) role = entry.role;
    if (!role) {
      const hasRole = Object.keys(GRANTS).some((known) => secret.startsWith(`${known}:`));
      const hint = hasRole ? ': give its secret alone, without the role before it' : '';
      return new ServiceError('UNAUTHENTICATED', `The token is not valid${hint}.`);
    }
    if (GRANTS[role].includes(need)) return undefined;
    return new ServiceError('PERMISSION_DENIED', `This needs the role ${need}, and the token's is ${role}.`);
  }

  /** Calls `check` whenever `secret` may have stopped being valid. Returns a function that ends this. */
  watch(secret: string | undefined, check: () => void): () => void {
    const expiresAt = this.shares.read(secret)?.expiresAt;
    if (expiresAt === undefined) {
      this.watchers.add(check);
      return () => this.watchers.delete(check);
    }
    let timer: NodeJS.Timeout;
    const wait = () => {
      const left = Math.min(expiresAt - Date.now(), LONGEST_TIMER_MS);
      timer = setTimeout(() => (Date.now() < expiresAt ? wait() : check()), Math.max(left, 0)).unref();
    };
    wait();
    return () => clearTimeout(timer);
  }

  close(): void {
    clearInterval(this.timer);
  }

  private shareRefusal(secret: string, takesShare: boolean): ServiceError | undefined {
    const share = this.shares.read(secret);
    if (!share) return new ServiceError('UNAUTHENTICATED', 'The share token is not valid.');
    if (Date.now() >= share.expiresAt) return new ServiceError('UNAUTHENTICATED', 'The share token has expired.');
    if (takesShare) return undefined;
    return new ServiceError('PERMISSION_DENIED', "A share token may only read its run's status, result and stream.");
  }

  private replace(tokens: Token[]): void {
    this.entries = tokens.map((token) => ({ ...token, digest: digestOf(token.secret) }));
    for (const watcher of this.watchers) watcher();
  }

  private load(path: string): boolean {
    const text = readTokensFile(path);
    if (text === this.fileText) return false;
    this.replace(parseTokens(text, FILE_VARIABLE));
    this.fileText = text;
    return true;
  }

  private reload(path: string): void {
    try {
      if (this.load(path)) this.logger.info({ tokens: this.entries.length }, 'the tokens have changed');
      this.lastProblem = undefined;
    } catch (error) {
      const { message } = error as Error;
      if (message !== this.lastProblem) this.logger.error(`${message} The earlier tokens stay in force.`);
      this.lastProblem = message;
    }
  }
}

export const bearerOf = (header: unknown): string | undefined =>
  typeof header === 'string' ? /^bearer +(\S+)$/i.exec(header.trim())?.[1] : undefined;
