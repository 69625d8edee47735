/** The gateway answers clients, as gateway.proto describes. */
import { Engines, Membership, type Pump, Underway } from '#cluster';
import { GatewayServiceService } from '#protocol';
import { type GrpcServer, type RunningService, type ServiceContext, ServiceError } from '#service';
import { CHANNELS, listen } from '#store';
import { Answers } from './answers';
import { cronMethods } from './cron-methods';
import { serveDashboard } from './dashboard';
import { deployMethod } from './deploy-method';
import { engineAsker } from './engine-calls';
import { executionMethods } from './execution-methods';
import { serveApi } from './http';
import { inspectionMethods } from './inspection/methods';
import { States } from './inspection/states';
import { syncInstallation } from './installation';
import { Intake, StartLink } from './intake';
import { withPermanentIds } from './permanent-ids';
import { requestMethods } from './request-methods';
import { resultMethods } from './result-methods';
import { Results } from './results';
import { shareMethods } from './share-methods';
import { type Load, startMethods } from './start-methods';
import { streamMethods } from './stream-methods';
import { Readers } from './streams/readers';

export async function start(context: ServiceContext): Promise<RunningService> {
  const { db, logger, config } = context;
  const results = new Results(context);
  const answers = new Answers(context);
  const readers = new Readers(context);
  const engines = new Engines(
    context.engineChannel,
    (client, metadata) => new StartLink(client.start(metadata), results),
  );
  const membership = new Membership(
    context,
    () => ({ kind: 'gateway' }),
    (live) => engines.update(live),
  );
  const ask = engineAsker(context, engines, membership);
  const states = new States(db, ask);
  const listener = listen(
    config.databaseUrl,
    {
      [CHANNELS.ends]: (ids) => {
        for (const id of ids.split('\n')) {
          results.announced(id);
          answers.recheck(id);
          readers.recheck(id);
        }
      },
      [CHANNELS.chunks]: (ids) => ids.split('\n').forEach((id) => readers.recheck(id)),
      [CHANNELS.answers]: answers.announced,
      [CHANNELS.engines]: membership.refresh,
    },
    membership.refresh,
  );
  let installation: Pump | undefined;
  const close = async () => {
    engines.close();
    await Promise.all([
      listener.close(),
      membership.leave(),
      results.stop(),
      answers.stop(),
      readers.stop(),
      installation?.stop(),
    ]);
  };

  let server: GrpcServer;
  let isDraining = false;
  const load: Load = {
    capacity: () => server.calls.capacity,
    batches: new Underway(),
    checkOpen() {
      if (isDraining) throw new ServiceError('UNAVAILABLE', 'The server is shutting down.');
    },
  };
  try {
    await membership.join();
    installation = await syncInstallation(context);
    const intake = new Intake(db, engines, results);
    const forRoles = withPermanentIds(db, {
      deploy: deployMethod(context, ask),
      ...startMethods(context, intake, load),
      ...resultMethods(results, logger),
      ...executionMethods(db),
      ...inspectionMethods(db, states),
      ...cronMethods(context),
      ...requestMethods(context, intake, answers, ask),
      ...streamMethods(db, readers),
    });
    const methods = { ...forRoles, ...shareMethods(context, forRoles, results) };
    server = await context.serveGrpc(GatewayServiceService, methods);
    const api = { methods, calls: server.calls, logger };
    serveApi(context, api);
    serveDashboard(context, states, api);
  } catch (error) {
    await close();
    throw error;
  }

  return {
    async stop() {
      isDraining = true;
      await server.stop(() => load.batches.idle());
      await close();
    },
  };
}
