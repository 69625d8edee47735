import { Pump } from '#cluster';
import type { ServiceContext } from '#service';
import { announcePublicUrl, readShareKey } from '#store';

const SYNC_EVERY_MS = 3000;

/**
 * Tells the engines the base of callback URLs, and learns the key of share tokens. It does so again and again: the URL
 * may be that of a gateway that has gone, and an operator may have deleted the key.
 */
export async function syncInstallation({ db, logger, publicUrl, shareTokens }: ServiceContext): Promise<Pump> {
  const sync = async () => {
    await announcePublicUrl(db, publicUrl);
    shareTokens.key = await readShareKey(db);
  };
  await sync();
  return new Pump("share the installation's settings", logger, sync, SYNC_EVERY_MS);
}
