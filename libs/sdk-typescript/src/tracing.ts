import { AsyncLocalStorage } from 'node:async_hooks';
import type { Context, Span, SpanOptions, Tracer } from '@opentelemetry/api';
import type { Task } from '#protocol';
import { type Exporting, openTelemetry, parentContext, startExporting, toTraceparent } from '#tracing';
import { describeError } from './error-data';

/** Where every copy of OpenTelemetry's API keeps what an application has registered. Looking there loads nothing. */
const REGISTRY = Symbol.for('opentelemetry.js.api.1');
const globals = globalThis as { [REGISTRY]?: { trace?: unknown } };

const warn = (message: string) => console.error(message);

class Tracing {
  /** The task whose handler is running, for applications that have no context manager. */
  private readonly handling = new AsyncLocalStorage<Context>();

  constructor(private readonly tracer: Tracer) {}

  /** Sends a start within a span, which becomes the parent of what it starts. */
  start<Answer>(
    request: { id: string; name: string; traceparent: string },
    send: () => Promise<Answer>,
  ): Promise<Answer> {
    const { context, trace, SpanKind } = openTelemetry();
    const active = context.active();
    const parent = trace.getSpan(active) ? active : (this.handling.getStore() ?? active);
    const options = { kind: SpanKind.PRODUCER, attributes: { 'rhythm.execution.id': request.id } };
    return this.within(`start ${request.name}`, options, parent, (span) => {
      request.traceparent = toTraceparent(span);
      return send();
    });
  }

  attempt(task: Task, handle: () => unknown): Promise<unknown> {
    const { context, trace, SpanKind } = openTelemetry();
    const attributes = {
      'rhythm.task.id': task.id,
      'rhythm.task.attempt': task.attempt,
      ...(task.workflowId && { 'rhythm.workflow.id': task.workflowId }),
    };
    const parent = parentContext(task.traceparent);
    return this.within(`task ${task.name}`, { kind: SpanKind.CONSUMER, attributes }, parent, (span) => {
      const inside = trace.setSpan(parent, span);
      return this.handling.run(inside, () => context.with(inside, handle));
    });
  }

  private async within<Result>(
    name: string,
    options: SpanOptions,
    parent: Context,
    work: (span: Span) => Result | Promise<Result>,
  ): Promise<Result> {
    const span = this.tracer.startSpan(name, options, parent);
    try {
      return await work(span);
    } catch (error) {
      // Not the message, which may quote a payload.
      span.setAttribute('error.type', describeError(error).type);
      span.setStatus({ code: openTelemetry().SpanStatusCode.ERROR });
      throw error;
    } finally {
      span.end();
    }
  }
}

let ofApplication: Tracing | null | undefined;
let own: Tracing | null | undefined;
let exporting: Exporting | undefined;

function joinApplication(): Tracing | null {
  try {
    return new Tracing(openTelemetry().trace.getTracer('rhythm'));
  } catch {
    warn('Rhythm adds no spans: it cannot load the package @opentelemetry/api.');
    return null;
  }
}

function exportOwn(): Tracing | null {
  exporting = startExporting({ warn });
  if (!exporting) return null;
  process.on('beforeExit', () => void flushSpans());
  return new Tracing(exporting.tracer);
}

/** Through the application's provider if it has registered one, and else as the environment says. Null when off. */
export function currentTracing(): Tracing | null {
  if (globals[REGISTRY]?.trace)
    return ofApplication === undefined ? (ofApplication = joinApplication()) : ofApplication;
  return own === undefined ? (own = exportOwn()) : own;
}

/** An application flushes its own provider. */
export async function flushSpans(): Promise<void> {
  await exporting?.flush();
}
