// Imported only when an endpoint is set: the OpenTelemetry packages are slow to load.
import { defaultTextMapGetter, ROOT_CONTEXT, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { W3CTraceContextPropagator } from '@opentelemetry/core';
import { OTLPTraceExporter } from '@opentelemetry/exporter-trace-otlp-proto';
import { resourceFromAttributes } from '@opentelemetry/resources';
import {
  BasicTracerProvider,
  BatchSpanProcessor,
  ParentBasedSampler,
  TraceIdRatioBasedSampler,
} from '@opentelemetry/sdk-trace-base';
import { invalidInput, quote } from '../../models/index.js';
import type { CallTrace } from './call-trace.js';

const EXPORT_TIMEOUT_MS = 3000;

export interface Tracing {
  /** Gives nothing for a call that is not sampled. `name` is such as `fitserve.v1.JobService/GetJob`. */
  startCall(
    method: { name: string; protocol: string },
    call: { header(name: string): string | undefined },
  ): (CallTrace & { end(status: { code: number; details: string }): void }) | undefined;
  close(): Promise<void>;
}

function tracesUrl(endpoint: string): string {
  if (!/^https?:\/\//.test(endpoint) || !URL.canParse(endpoint)) {
    throw invalidInput('--otlp-endpoint', `must be an http:// or https:// URL; got ${quote(endpoint)}`);
  }
  return `${endpoint.replace(/(\/v1\/traces)?\/?$/, '')}/v1/traces`;
}

/** A caller's `traceparent` decides whether its call is traced. `ratio` of the other calls are. */
export function startTracing(endpoint: string, ratio: number): Tracing {
  const exporter = new OTLPTraceExporter({ url: tracesUrl(endpoint), timeoutMillis: EXPORT_TIMEOUT_MS });
  const provider = new BasicTracerProvider({
    resource: resourceFromAttributes({ 'service.name': process.env.OTEL_SERVICE_NAME ?? 'fitserve' }),
    sampler: new ParentBasedSampler({ root: new TraceIdRatioBasedSampler(ratio) }),
    spanProcessors: [new BatchSpanProcessor(exporter)],
  });
  const tracer = provider.getTracer('fitserve');
  const propagator = new W3CTraceContextPropagator();
  return {
    startCall({ name: method, protocol }, call) {
      const headers = { traceparent: call.header('traceparent'), tracestate: call.header('tracestate') };
      const parent = propagator.extract(ROOT_CONTEXT, headers, defaultTextMapGetter);
      const [service, name] = method.split('/');
      const attributes = { 'rpc.system': protocol, 'rpc.service': service, 'rpc.method': name };
      const span = tracer.startSpan(method, { kind: SpanKind.SERVER, attributes }, parent);
      if (!span.isRecording()) return undefined;
      const context = trace.setSpan(parent, span);
      return {
        addSpan(phase, start, end, details) {
          const clock = Date.now() - performance.now();
          tracer.startSpan(phase, { startTime: clock + start, attributes: details }, context).end(clock + end);
        },
        end({ code, details }) {
          span.setAttribute('rpc.grpc.status_code', code);
          if (code !== 0) span.setStatus({ code: SpanStatusCode.ERROR, message: details });
          span.end();
        },
      };
    },
    // A collector that is down must not fail the shutdown.
    close: () => provider.shutdown().catch(() => {}),
  };
}
