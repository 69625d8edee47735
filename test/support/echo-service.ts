import { status } from '@grpc/grpc-js';
import { CompileRequest, CompileResponse, EngineServiceService, StartResponse } from '#protocol/internal';
import { createLogger, loadConfig, runServices, type ServiceContext, stream, unary } from '#service';

const { compile, start, advance } = EngineServiceService;
const DEFINITION = { compile, start, advance };

/** The smallest service that libs/service can run: the engine's contract, with handlers that echo. */
export async function startEcho(
  url: string,
  env: NodeJS.ProcessEnv = {},
  onCompile: (request: CompileRequest, context: ServiceContext) => unknown = () => {},
) {
  const config = loadConfig({ DATABASE_URL: url, RHYTHM_ENGINE_PORT: '0', RHYTHM_HTTP_PORT: '0', ...env });
  const log: string[] = [];
  let context!: ServiceContext;
  const engine = async (given: ServiceContext) => {
    context = given;
    context.addRoute({ method: 'POST', path: '/act', role: 'client', handle: () => '' });
    return context.serveGrpc(DEFINITION, {
      compile: unary('client', async (request) => {
        await onCompile(request, context);
        return CompileResponse.create({ source: request.source });
      }),
      start: stream('worker', (call) => {
        call.on('data', () => call.write(StartResponse.create({ committed: [1] }))).on('end', () => call.end());
      }),
      advance: stream('admin', (call) => void call.end()),
    });
  };
  const running = await runServices({ engine }, config, createLogger(config, { write: (line) => log.push(line) }));
  const address = running.addresses.engine!;
  const { connect, metadata } = context.engineChannel;
  const client = connect(address);
  return {
    address,
    httpUrl: running.httpUrl,
    log,
    client,
    /** Calls as another service would. */
    compile: (request: Partial<CompileRequest> = {}) =>
      new Promise<{ code: string; text: string }>((resolve) => {
        client.compile(CompileRequest.create(request), metadata(), (error, response) =>
          resolve({ code: status[error?.code ?? 0], text: error?.details ?? response.source }),
        );
      }),
    stop: () => running.stop().then(() => client.close()),
  };
}
