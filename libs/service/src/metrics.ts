import { Counter, Gauge, Registry } from 'prom-client';
import type { Health } from './health';
import type { HttpRoute } from './http-route';

export interface ProcessMetrics {
  registry: Registry;
  grpcFailures: Counter<'service' | 'method' | 'code'>;
  httpFailures: Counter<'route' | 'code'>;
  cancelledStatements: Counter<'service'>;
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
  gauge('rhythm_healthy', '1 while the process serves and can commit.', () => Number(health.status === 'ok'));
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
  const httpFailures = new Counter({
    name: 'rhythm_http_failures_total',
    help: 'HTTP requests that were refused or failed.',
    labelNames: ['route', 'code'] as const,
    registers,
  });
  const cancelledStatements = new Counter({
    name: 'rhythm_cancelled_statements_total',
    help: 'Statements that were cancelled, at their deadline or on the database server.',
    labelNames: ['service'] as const,
    registers,
  });
  const route: HttpRoute = {
    method: 'GET',
    path: '/metrics',
    role: 'read-only',
    handle({ reply }) {
      reply.type(registry.contentType);
      return registry.metrics();
    },
  };
  return { registry, grpcFailures, httpFailures, cancelledStatements, route };
}
