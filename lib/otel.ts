/// <reference types="node" preserve="true" />
// Only types are imported from the API, so it is needed by nobody who has no Meter.
import type { Attributes, BatchObservableResult, Meter, Observable } from '@opentelemetry/api';
import { checkFunction, checkOptions } from './arguments';
import type { Clock } from './clock/clock';
import { ShmError } from './errors';
import { Observer } from './metrics/observer';
import { type Metric, METRICS } from './metrics/table';

export interface ClockMetricsOptions {
  /** Added to every point, to tell several clocks apart. */
  attributes?: Attributes;
}

export interface ClockMetrics extends Disposable {
  /** Stops reporting. The clock stays open. */
  close(): void;
}

/** Reports on `clock` at each collection. The counters count from this call. */
export function registerClockMetrics(
  meter: Meter,
  clock: Clock,
  options: ClockMetricsOptions = {},
): ClockMetrics {
  const [maybeMeter, maybeClock] = [meter, clock] as [Partial<Meter>?, Partial<Clock>?];
  checkFunction('meter.createObservableGauge', maybeMeter?.createObservableGauge);
  checkFunction('clock.diagnostics', maybeClock?.diagnostics);
  checkOptions('options', options, ['attributes']);
  const { attributes = {} } = options;

  const instruments = METRICS.map((metric) => instrumentOf(meter, metric));
  const observer = new Observer(clock);

  function observe(result: BatchObservableResult): void {
    const seen = observer.observe();
    METRICS.forEach((metric, i) => {
      for (const { value, labels } of metric.points(seen)) {
        result.observe(instruments[i]!, value, { ...attributes, ...labels });
      }
    });
  }

  function collect(result: BatchObservableResult): void {
    try {
      observe(result);
    } catch (error) {
      // A last collection often comes after the clock is closed.
      if (!(error instanceof ShmError && error.kind === 'Closed')) throw error;
    }
  }

  function close(): void {
    meter.removeBatchObservableCallback(collect, instruments);
    observer.close();
  }

  meter.addBatchObservableCallback(collect, instruments);
  return { close, [Symbol.dispose]: close };
}

function instrumentOf(meter: Meter, { name, kind, description, unit }: Metric): Observable {
  const options = { description, unit: unit ?? '' };
  return kind === 'gauge'
    ? meter.createObservableGauge(name, options)
    : meter.createObservableCounter(name, options);
}
