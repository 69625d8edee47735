/** The engine compiles flows and advances runs. libs/store/README.md describes a step and the two paths to it. */
import { Membership } from '#cluster';
import { EngineServiceService } from '#protocol/internal';
import type { GrpcServer, RunningService, ServiceContext } from '#service';
import { CHANNELS, databaseTime, listen } from '#store';
import { Clock } from './clock';
import { Committer } from './committer';
import { Dispatcher } from './dispatcher';
import { EventQueue } from './event-queue';
import { Hosts } from './hosts';
import { inspector } from './inspect';
import { createMetrics } from './metrics';
import { Programs } from './programs';
import { queryAnswerer } from './queries';
import { engineMethods } from './rpc';
import { startTracing } from './run-tracer';
import { createStepContext } from './step-context';
import { Stepper } from './stepper';

export async function start(context: ServiceContext): Promise<RunningService> {
  const { db, logger, config } = context;
  const clock = new Clock();
  clock.hasPassed(await databaseTime(db));
  const stepContext = createStepContext(db, clock, config.limits);
  const metrics = createMetrics(context.metrics);
  const programs = new Programs(db);
  const hosts = new Hosts();
  const committer = new Committer(db, clock, hosts, metrics, logger);
  const membership = new Membership(context, () => ({ kind: 'engine', address: server.advertisedAddress }));
  const isOnlyEngine = () => membership.engines.length <= 1;
  const tracer = startTracing(logger);
  const stepper = new Stepper({ db, stepContext, programs, committer, metrics, logger, tracer, isOnlyEngine });
  const dispatcher: Dispatcher = new Dispatcher(stepper, metrics, (event, isDone) => queue.release(event, isDone));
  const server: GrpcServer = await context.serveGrpc(
    EngineServiceService,
    engineMethods(
      context,
      dispatcher,
      hosts,
      inspector(db, stepContext.host, programs),
      queryAnswerer(db, stepContext, programs),
    ),
  );
  await membership.join();

  const queue = new EventQueue(context, membership, clock, (event) =>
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
