import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fromBinary, toBinary } from '@bufbuild/protobuf';
import { FileDescriptorProtoSchema, type DescriptorProto } from '@bufbuild/protobuf/wkt';
import type { Server } from '@grpc/grpc-js';
import { loadSync, type PackageDefinition } from '@grpc/proto-loader';
import { ReflectionService } from '@grpc/reflection';
import { protoPath as healthProto } from 'grpc-health-check';
import { findRootWith } from '#installation';

const loaded = new Map<string, PackageDefinition>();

export function findProtoRoot(): string {
  const root = findRootWith('proto/rhythm');
  if (!root) throw new Error('This installation has no folder proto.');
  return join(root, 'proto');
}

function nameMapEntries(message: DescriptorProto): void {
  for (const nested of message.nestedType) {
    nameMapEntries(nested);
    const field = message.field.find(({ typeName }) => typeName === nested.name);
    if (!nested.options?.mapEntry || !field) continue;
    nested.name = field.typeName = `${field.name.replace(/(?:^|_)(.)/g, (_, letter) => letter.toUpperCase())}Entry`;
  }
}

/** proto-loader leaves out a file's imports and misnames the entries of maps, and Go's tools refuse both. */
function repair(definition: PackageDefinition): PackageDefinition {
  const described = Object.values(definition).find(({ fileDescriptorProtos }) => Array.isArray(fileDescriptorProtos))!;
  const files = (described.fileDescriptorProtos as Buffer[]).map((file) => fromBinary(FileDescriptorProtoSchema, file));
  const wellKnown = files.filter((file) => file.package === 'google.protobuf');
  for (const file of files) {
    if (file.package.startsWith('rhythm.')) file.dependency = wellKnown.map(({ name }) => name);
    file.messageType.forEach(nameMapEntries);
  }
  const fileDescriptorProtos = files.map((file) => Buffer.from(toBinary(FileDescriptorProtoSchema, file)));
  return { all: { ...described, fileDescriptorProtos } } as PackageDefinition;
}

function loadPackage(name: string): PackageDefinition {
  const root = findProtoRoot();
  const folder = name.replaceAll('.', '/');
  const files = readdirSync(join(root, folder)).map((file) => `${folder}/${file}`);
  return repair(loadSync([...files, healthProto], { includeDirs: [root], keepCase: true }));
}

/** Lets tools such as grpcurl describe and call `service`, a full name like `rhythm.v1.GatewayService`. */
export function addReflection(server: Server, service: string): void {
  const name = service.slice(0, service.lastIndexOf('.'));
  if (!loaded.has(name)) loaded.set(name, loadPackage(name));
  new ReflectionService(loaded.get(name)!, { services: [service, 'grpc.health.v1.Health'] }).addToServer(server);
}
