/** The engine compiles flows and advances runs. libs/store/README.md describes a step and the two paths to it. */
import { randomUUID } from 'node:crypto';
import { Membership } from '../../../libs/cluster/src';
import { EngineServiceService } from '../../../libs/protocol/src/internal';
import type { GrpcServer, RunningService, ServiceContext } from '../../../libs/service/src';
import { Batcher, bufferedSignals, CHANNELS, databaseTime, listen, type SignalQuery } from '../../../libs/store/src';
import type { Surroundings } from './advance';
import { Clock } from './clock';
import { Committer } from './committer';
import { Dispatcher } from './dispatcher';
import { EventQueue } from './event-queue';
import { Hosts } from './hosts';
import { inspector } from './inspect';
import { createMetrics } from './metrics';
import { Programs } from './programs';
import { engineMethods } from './rpc';
import { startTracing } from './run-tracer';
import { Stepper } from './stepper';
import { TimeShare } from './time-share';

async function surroundings({ db, config }: ServiceContext): Promise<Surroundings> {
  const clock = new Clock();
  clock.hasPassed(await databaseTime(db));
  const signals = new Batcher((queries: SignalQuery[]) => bufferedSignals(db, queries), { maxItems: 200 });
  return {
    db,
    clock,
    host: { now: clock.now, random: Math.random, uuid: randomUUID, limits: config.limits },
    timeShare: new TimeShare(),
    readSignals: (query) => signals.add(query),
  };
}

export async function start(context: ServiceContext): Promise<RunningService> {
  const { db, logger, config } = context;
  const around = await surroundings(context);
  const metrics = createMetrics(context.metrics);
  const programs = new Programs(db);
  const hosts = new Hosts();
  const committer = new Committer(db, around.clock, hosts, metrics, logger);
  const membership = new Membership(context, () => ({ kind: 'engine', address: server.advertisedAddress }));
  const isOnlyEngine = () => membership.engines.length <= 1;
  const tracer = startTracing(logger);
  const stepper = new Stepper({ around, programs, committer, metrics, logger, tracer, isOnlyEngine });
  const dispatcher: Dispatcher = new Dispatcher(stepper, metrics, (event, isDone) => queue.release(event, isDone));
  const server: GrpcServer = await context.serveGrpc(
    EngineServiceService,
    engineMethods(context, dispatcher, hosts, inspector(around, programs)),
  );
  await membership.join();

  const queue = new EventQueue(context, membership, around.clock, (event) =>
    dispatcher.submit(event.runId, { kind: 'event', event }),
  );
  const listener = listen(
    config.databaseUrl,
    {
      [CHANNELS.events]: queue.wake,
      [CHANNELS.deploys]: (name) => programs.forgetLatest(name),
      [CHANNELS.engines]: membership.refresh,
    },
    () => {
      programs.forgetLatest();
      membership.refresh();
      queue.wake();
    },
  );

  return {
    async stop() {
      dispatcher.close();
      await server.stop(async () => {
        await queue.stopClaiming();
        await dispatcher.underway.idle();
        await membership.leave();
      });
      await Promise.all([listener.close(), queue.stop(), tracer?.flush()]);
    },
  };
}
