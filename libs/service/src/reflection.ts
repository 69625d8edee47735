import { existsSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Server } from '@grpc/grpc-js';
import { loadSync, type PackageDefinition } from '@grpc/proto-loader';
import { ReflectionService } from '@grpc/reflection';
import { protoPath as healthProto } from 'grpc-health-check';

const loaded = new Map<string, PackageDefinition>();

/** proto/ is not copied to dist/, so it lies at another depth from the built code. */
function findProtoRoot(): string {
  for (let parent = __dirname; parent !== dirname(parent); parent = dirname(parent)) {
    if (existsSync(join(parent, 'proto', 'rhythm'))) return join(parent, 'proto');
  }
  throw new Error('This installation has no folder proto.');
}

function loadPackage(name: string): PackageDefinition {
  const root = findProtoRoot();
  const folder = name.replaceAll('.', '/');
  const files = readdirSync(join(root, folder)).map((file) => `${folder}/${file}`);
  return loadSync([...files, healthProto], { includeDirs: [root], keepCase: true });
}

/** Lets tools such as grpcurl describe and call `service`, a full name like `rhythm.v1.GatewayService`. */
export function addReflection(server: Server, service: string): void {
  const name = service.slice(0, service.lastIndexOf('.'));
  if (!loaded.has(name)) loaded.set(name, loadPackage(name));
  new ReflectionService(loaded.get(name)!, { services: [service, 'grpc.health.v1.Health'] }).addToServer(server);
}
