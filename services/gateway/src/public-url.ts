import { Pump } from '#cluster';
import type { ServiceContext } from '#service';
import { announcePublicUrl } from '#store';

const ANNOUNCE_EVERY_MS = 3000;

/** Tells the engines the base of callback URLs: now, and then again, to replace that of a gateway that has gone. */
export async function keepPublicUrl({ db, logger, publicUrl }: ServiceContext): Promise<Pump> {
  const announce = () => announcePublicUrl(db, publicUrl);
  await announce();
  return new Pump('announce the public URL', logger, announce, ANNOUNCE_EVERY_MS);
}
