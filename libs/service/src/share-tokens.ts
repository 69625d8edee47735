import { createHmac, timingSafeEqual } from 'node:crypto';

const PREFIX = 'rhythm-share-';

/** What a share token grants. Its holder can read both fields. */
export interface Share {
  /** Says what is shared, in base64url. */
  subject: string;
  expiresAt: number;
}

/** By its form alone: it may be forged or expired. */
export const isShareToken = (secret: string): boolean => secret.startsWith(PREFIX);

/** Share tokens are signed and not stored, so any process that has the key can check one. */
export class ShareTokens {
  /** None is valid until the gateway has set it. */
  key?: string;

  sign({ subject, expiresAt }: Share): string {
    const claims = `${PREFIX}${subject}.${expiresAt}`;
    return `${claims}.${createHmac('sha256', this.key!).update(claims).digest('base64url')}`;
  }

  /** Undefined for any secret that `sign` did not make. The share may have expired. */
  read(secret: string | undefined): Share | undefined {
    if (!this.key || !secret || !isShareToken(secret)) return undefined;
    const [subject, expiresAt] = secret.slice(PREFIX.length).split('.');
    const share = { subject, expiresAt: Number(expiresAt) };
    const [given, signed] = [Buffer.from(secret), Buffer.from(this.sign(share))];
    return given.length === signed.length && timingSafeEqual(given, signed) ? share : undefined;
  }
}
