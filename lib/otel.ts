/// <reference types="node" preserve="true" />
// Only types are imported from the API, so it is needed by nobody who has no Meter.
import type { Attributes, BatchObservableResult, Meter, Observable } from '@opentelemetry/api';
import { checkFunction, checkOptions } from './arguments';
import type { Clock } from './clock/clock';
import { MAINTENANCE } from './clock/values/page-state';
import { errorNsOf, STATUSES } from './clock/values/reading';
import { SOURCES } from './clock/values/names';
import { WARNING_CODES } from './clock/sources/warnings';
import { ShmError } from './errors';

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

  const gauge = (name: string, description: string, unit = ''): Observable =>
    meter.createObservableGauge(`vmclock.${name}`, { description, unit });
  const counter = (name: string, description: string): Observable =>
    meter.createObservableCounter(`vmclock.${name}`, { description });
  const instruments = {
    bound: gauge('error_bound', "Half the interval's width; about 9.2e9 with no bound", 's'),
    status: gauge('status', '1 for the present status'),
    source: gauge('source', '1 for the source in use'),
    maintenance: gauge('maintenance', "1 for the hypervisor's present notice of a disruption"),
    visible: gauge('sees_migrations', '1 while there is a readable VMClock page'),
    warning: gauge('warning', '1 for each way in which the bound could be false unnoticed'),
    disruptions: counter('disruptions', 'Migrations and restores seen'),
    restores: counter('restores', 'Snapshot restores seen'),
    reachable: gauge('ntp.reachable', '1 if the server has answered one of its last three polls'),
    agrees: gauge('ntp.agrees', '1 if the server is part of the majority'),
    stratum: gauge('ntp.stratum', "The server's stratum"),
    roundTrip: gauge('ntp.round_trip', 'The shortest round trip of the last poll', 's'),
    serverError: gauge('ntp.server_error', "The server's own error", 's'),
    sampleAge: gauge('ntp.sample_age', "The age of the server's last sample", 's'),
    contradictions: counter('ntp.contradictions', 'Samples that contradicted the earlier ones'),
    ignored: counter('ntp.ignored_replies', 'Replies that were not used'),
  };

  let [disruptions, restores] = [0, 0];
  const onDisruption = (): number => disruptions++;
  const onRestore = (): number => restores++;

  function observe(result: BatchObservableResult): void {
    const put = (instrument: Observable, value: number, more: Attributes = {}): void =>
      result.observe(instrument, value, { ...attributes, ...more });
    // Every state is reported, since a backend may keep the last value of one that is left out.
    const putState = (
      name: 'status' | 'source' | 'maintenance',
      all: readonly string[],
      present?: string,
    ): void => {
      for (const state of all) put(instruments[name], Number(state === present), { [name]: state });
    };

    const now = clock.now();
    const { page, seesMigrations, warnings, sources } = clock.diagnostics();
    put(instruments.bound, Number(errorNsOf(now)) / 1e9);
    putState('status', STATUSES, now.status);
    putState('source', SOURCES, clock.source);
    putState('maintenance', MAINTENANCE, page?.maintenance);
    put(instruments.visible, Number(seesMigrations));
    for (const code of WARNING_CODES) {
      put(instruments.warning, Number(warnings.some((warning) => warning.code === code)), { code });
    }
    put(instruments.disruptions, disruptions);
    put(instruments.restores, restores);

    for (const report of sources.flatMap(({ servers }) => servers ?? [])) {
      const putKnown = (instrument: Observable, value: number | undefined, perUnit = 1): void => {
        if (value !== undefined) put(instrument, value / perUnit, { server: report.server });
      };
      putKnown(instruments.reachable, Number(report.reachable));
      putKnown(instruments.agrees, Number(report.agrees));
      putKnown(instruments.stratum, report.stratum);
      putKnown(instruments.roundTrip, report.roundTripNs, 1e9);
      putKnown(instruments.serverError, report.errorNs, 1e9);
      putKnown(instruments.sampleAge, report.ageMs, 1e3);
      putKnown(instruments.contradictions, report.contradictions);
      putKnown(instruments.ignored, report.ignored);
    }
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
    meter.removeBatchObservableCallback(collect, Object.values(instruments));
    clock.off('disruption', onDisruption).off('restore', onRestore);
  }

  clock.on('disruption', onDisruption).on('restore', onRestore);
  meter.addBatchObservableCallback(collect, Object.values(instruments));
  return { close, [Symbol.dispose]: close };
}
