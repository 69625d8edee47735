import { Ticks } from '../../../libs/cron/src';
import type { ServiceContext } from '../../../libs/service/src';
import { dueCrons, fireCron, isOutage } from '../../../libs/store/src';

const BATCH = 100;

const tickId = (name: string, tick: number) => `${name}@${new Date(tick).toISOString().replace('.000', '')}`;

/** Starts what the due schedules name, and answers how many of them it moved on. */
export async function fireCrons({ db, logger }: ServiceContext, now: number): Promise<number> {
  let moved = 0;
  for (const cron of await dueCrons(db, now, BATCH)) {
    try {
      const { ticks, next } = new Ticks(cron.pattern, cron.timezone).due(cron.nextAt!, now, cron.missed);
      const ids = ticks.map((tick) => tickId(cron.name, tick));
      const started = await fireCron(db, cron, ids, next);
      logger.debug({ cron: cron.name, started }, 'a schedule fell due');
      moved++;
    } catch (err) {
      if (isOutage(err)) throw err;
      logger.error({ err, cron: cron.name }, 'could not fire a schedule');
    }
  }
  return moved;
}
