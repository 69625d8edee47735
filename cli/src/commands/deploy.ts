import { status } from '@grpc/grpc-js';
import type { FlowFile } from '#resolver';
import { type Client, type Deployment, RhythmError } from '#sdk';
import { Failure, UsageError } from '../errors';
import { findClash, findFlows } from '../flow-files';
import { note, printJson, printTable } from '../output';
import { withClient, type RemoteFlags } from '../remote';

/** Reports the flow's warnings. If the server refuses it, reports why and gives undefined. */
export async function deployFile(client: Client, file: FlowFile): Promise<Deployment | undefined> {
  try {
    const deployment = await client.deploy(file);
    for (const warning of deployment.warnings) note(warning);
    return deployment;
  } catch (error) {
    if (!(error instanceof RhythmError) || error.code !== status.INVALID_ARGUMENT) throw error;
    const { message } = error;
    note(message.includes(file.path) || /:\d+:\d+: error: /.test(message) ? message : `${file.path}: ${message}`);
    return undefined;
  }
}

export async function deploy(paths: string[], flags: RemoteFlags): Promise<void> {
  const files = findFlows(paths);
  const clash = files.map((file) => findClash(file, files)).find(Boolean);
  if (clash) throw new UsageError(clash);
  const deployed: Deployment[] = [];
  const refused: string[] = [];
  try {
    await withClient(flags, async (client) => {
      for (const file of files) {
        const deployment = await deployFile(client, file);
        if (deployment) deployed.push(deployment);
        else refused.push(file.name);
      }
    });
  } finally {
    const rows = deployed.map(({ name, version, changed }) => [name, version, changed ? 'deployed' : 'unchanged']);
    if (flags.json && rows.length + refused.length > 0) printJson(deployed);
    else if (rows.length > 0) printTable(['WORKFLOW', 'VERSION', 'STATE'], rows);
  }
  if (refused.length > 0) throw new Failure(`Not deployed, so any earlier version stays: ${refused.join(', ')}.`);
}
