/* eslint-disable @typescript-eslint/no-require-imports -- nothing is loaded while tracing is off */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Tracer } from '@opentelemetry/api';
import type { IdGenerator, SpanExporter } from '@opentelemetry/sdk-trace-base';

/** A collector that is down must not hold up a shutdown. */
const FLUSH_MS = 2000;

const EXPORTERS = new Map<string, () => { OTLPTraceExporter: new () => SpanExporter }>([
  ['http/protobuf', () => require('@opentelemetry/exporter-trace-otlp-proto')],
  ['http/json', () => require('@opentelemetry/exporter-trace-otlp-http')],
  ['grpc', () => require('@opentelemetry/exporter-trace-otlp-grpc')],
]);

export interface ExportOptions {
  /** Where the environment names no service. */
  serviceName?: string;
  idGenerator?: IdGenerator;
  warn(message: string): void;
}

export interface Exporting {
  tracer: Tracer;
  /** Sends the spans that have ended. It never rejects. */
  flush(): Promise<void>;
}

const setting = (name: string) => process.env[`OTEL_${name}`]?.trim().toLowerCase() || undefined;
const otlpSetting = (name: string) => setting(`EXPORTER_OTLP_TRACES_${name}`) ?? setting(`EXPORTER_OTLP_${name}`);

/** Undefined unless OpenTelemetry's variables ask for traces. A fault in them is told, and stops nothing else. */
export function startExporting(options: ExportOptions): Exporting | undefined {
  const wanted = setting('TRACES_EXPORTER') ?? (otlpSetting('ENDPOINT') ? 'otlp' : 'none');
  if (wanted === 'none' || setting('SDK_DISABLED') === 'true') return undefined;
  try {
    if (!wanted.split(/\s*,\s*/).includes('otlp')) throw new Error('OTEL_TRACES_EXPORTER must be otlp or none.');
    const load = EXPORTERS.get(otlpSetting('PROTOCOL') ?? 'http/protobuf');
    if (!load) throw new Error(`OTEL_EXPORTER_OTLP_PROTOCOL must be one of ${[...EXPORTERS.keys()].join(', ')}.`);
    return exportTo(new (load().OTLPTraceExporter)(), options);
  } catch (error) {
    options.warn(`Tracing is off: ${(error as Error).message.split('\n')[0]}`);
    return undefined;
  }
}

function exportTo(exporter: SpanExporter, { serviceName, idGenerator, warn }: ExportOptions): Exporting {
  const sdk = require('@opentelemetry/sdk-trace-base') as typeof import('@opentelemetry/sdk-trace-base');
  const resources = require('@opentelemetry/resources') as typeof import('@opentelemetry/resources');
  const resource = resources
    .defaultResource()
    .merge(resources.resourceFromAttributes(serviceName ? { 'service.name': serviceName } : {}))
    .merge(resources.detectResources({ detectors: [resources.envDetector] }));
  const spanProcessors = [new sdk.BatchSpanProcessor(complaining(exporter, warn))];
  const provider = new sdk.BasicTracerProvider({ resource, spanProcessors, ...(idGenerator && { idGenerator }) });
  return {
    tracer: provider.getTracer('rhythm'),
    async flush() {
      // The provider does not wait for a batch that was on its way already.
      const flushed = provider.forceFlush().then(() => exporter.forceFlush?.());
      await Promise.race([flushed.catch(() => {}), sleep(FLUSH_MS, undefined, { ref: false })]);
    },
  };
}

/** OpenTelemetry drops spans in silence. This tells of the first failure in a row. */
function complaining(exporter: SpanExporter, warn: ExportOptions['warn']): SpanExporter {
  let isFailing = false;
  return {
    export: (spans, done) =>
      exporter.export(spans, (result) => {
        const hasFailed = result.code !== 0;
        const reason = result.error?.message || 'no answer';
        if (hasFailed && !isFailing) warn(`Spans are being dropped: the collector did not take them (${reason}).`);
        isFailing = hasFailed;
        done(result);
      }),
    shutdown: () => exporter.shutdown(),
  };
}
