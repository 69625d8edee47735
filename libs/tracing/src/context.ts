import type { Context, Span } from '@opentelemetry/api';

type Api = typeof import('@opentelemetry/api');
let api: Api | undefined;

export function openTelemetry(): Api {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- optional, and unused while tracing is off
  return (api ??= require('@opentelemetry/api') as Api);
}

/** The protocol carries W3C's format, whichever propagators an application uses. The gateway has checked its shape. */
export function parentContext(traceparent: string | null): Context {
  const { trace, ROOT_CONTEXT, isSpanContextValid } = openTelemetry();
  if (!traceparent) return ROOT_CONTEXT;
  const [, traceId, spanId, flags] = traceparent.split('-');
  const parent = { traceId, spanId, traceFlags: parseInt(flags, 16), isRemote: true };
  return isSpanContextValid(parent) ? trace.setSpanContext(ROOT_CONTEXT, parent) : ROOT_CONTEXT;
}

/** Empty for a span that belongs to no trace. */
export function toTraceparent(span: Span): string {
  const context = span.spanContext();
  if (!openTelemetry().isSpanContextValid(context)) return '';
  return `00-${context.traceId}-${context.spanId}-0${context.traceFlags & 1}`;
}
