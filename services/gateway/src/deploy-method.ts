import { checkName } from '#common';
import type { DeployRequest, GatewayServiceService } from '#protocol';
import type { CompileRequest, CompileResponse } from '#protocol/internal';
import { type Methods, type ServiceContext, ServiceError, unary } from '#service';
import { deploy } from '#store';
import type { AskEngine } from './engine-calls';
import { invalid } from './requests';

const LANGUAGES = ['flow', 'ts', 'yaml'];
/** Packages take seconds to compile, and on one engine such deploys take turns. The SDKs wait longer still. */
const WITH_FILES_MS = 120_000;

function readRequest({ source, files, resolved, ...request }: DeployRequest): CompileRequest {
  const name = checkName(request.name, 'name');
  const language = request.language || 'flow';
  if (!LANGUAGES.includes(language)) throw invalid('language must be "flow", "ts" or "yaml".');
  for (const [index, { path }] of files.entries()) checkName(path, `files[${index}].path`);
  return { name, source, language, files, resolved };
}

function compile(ask: AskEngine, request: CompileRequest): Promise<CompileResponse> {
  const hasFiles = request.files.length > 0;
  const tooOld = () =>
    new ServiceError(
      'FAILED_PRECONDITION',
      'This flow imports files, and the engines are of a release without imports.',
    );
  return ask<CompileResponse>(
    (client, ...rest) => client.compile(request, ...rest),
    hasFiles ? { deadlineMs: WITH_FILES_MS, objectTo: ({ knowsFiles }) => (knowsFiles ? undefined : tooOld()) } : {},
  );
}

export function deployMethod({ db, logger }: ServiceContext, ask: AskEngine): Methods<GatewayServiceService>['deploy'] {
  return unary('admin', async (given) => {
    const request = readRequest(given);
    const { name, language } = request;
    const { source, version, metadata, program, files, errors, warnings } = await compile(ask, request);
    if (errors.length > 0) throw invalid(errors.join('\n\n'));
    if (source.includes('\0')) throw invalid('source must not hold a NUL character: write \\0 instead.');
    const changed = await deploy(db, { name, version, language, source, metadata, program, files });
    if (changed) logger.info({ workflow: name, version }, 'deployed a workflow');
    return { name, version, changed, warnings, filesReceived: request.files.length };
  });
}
