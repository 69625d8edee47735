import { Counter, Gauge, Registry } from 'prom-client';
import type { Health } from './health';
import type { HttpRoute } from './http-server';

export interface ProcessMetrics {
  registry: Registry;
  grpcFailures: Counter<'service' | 'method' | 'code'>;
  route: HttpRoute;
}

/** Not prom-client's default metrics: their event-loop monitor wakes an idle process a hundred times a second. */
export function createMetrics(health: Health): ProcessMetrics {
  const registry = new Registry();
  const registers = [registry];
  const gauge = (name: string, help: string, read: () => number) =>
    new Gauge({
      name,
      help,
      registers,
      collect() {
        this.set(read());
      },
    });
  gauge('rhythm_healthy', '1 while the process serves and reaches its database.', () => Number(health.status === 'ok'));
  gauge('process_resident_memory_bytes', 'Resident memory.', () => process.memoryUsage.rss());
  gauge('nodejs_heap_size_used_bytes', 'JavaScript heap in use.', () => process.memoryUsage().heapUsed);
  new Counter({
    name: 'process_cpu_seconds_total',
    help: 'User and system CPU time.',
    registers,
    collect() {
      const { user, system } = process.cpuUsage();
      this.reset();
      this.inc((user + system) / 1e6);
    },
  });
  const grpcFailures = new Counter({
    name: 'rhythm_grpc_failures_total',
    help: 'Calls that a service refused or failed.',
    labelNames: ['service', 'method', 'code'] as const,
    registers,
  });
  const route: HttpRoute = {
    method: 'GET',
    path: '/metrics',
    role: 'read-only',
    async handle(_request, response) {
      const text = await registry.metrics();
      response.writeHead(200, { 'content-type': registry.contentType }).end(text);
    },
  };
  return { registry, grpcFailures, route };
}
