// Every metric, once. `vmclock/otel` and the Prometheus text are both made from this table.
import type { ClockDiagnostics } from '../clock/clock';
import type { NtpServerReport } from '../clock/diagnosis';
import { WARNING_CODES } from '../clock/sources/warnings';
import { type ClockSource, SOURCES } from '../clock/values/names';
import { MAINTENANCE } from '../clock/values/page-state';
import { errorNsOf, type Interval, isBounded, STATUSES } from '../clock/values/reading';

/** What one collection saw of a clock. */
export interface Observation extends ClockDiagnostics {
  now: Interval;
  source: ClockSource;
  disruptions: number;
  restores: number;
}

export interface Point {
  value: number;
  labels?: Record<string, string>;
}

export interface Metric {
  /** As OpenTelemetry has it. Prometheus's name follows from this, the kind and the unit. */
  name: string;
  kind: 'gauge' | 'counter';
  unit?: 's';
  description: string;
  points(seen: Observation): Point[];
}

/** No point for what is not known. */
function point(value: number | undefined, perUnit = 1, labels?: Point['labels']): Point[] {
  return value === undefined ? [] : [{ value: value / perUnit, labels }];
}

/** Every state is reported, since a backend may keep the last value of one that is left out. */
function states(label: string, all: readonly string[], present: (string | undefined)[]): Point[] {
  return all.map((state) => ({
    value: Number(present.includes(state)),
    labels: { [label]: state },
  }));
}

function eachServer(
  valueOf: (report: NtpServerReport) => number | undefined,
  perUnit = 1,
): Metric['points'] {
  return ({ sources }) =>
    sources
      .flatMap(({ servers }) => servers ?? [])
      .flatMap((report) => point(valueOf(report), perUnit, { server: report.server }));
}

export const METRICS: readonly Metric[] = [
  {
    name: 'vmclock.error_bound',
    kind: 'gauge',
    unit: 's',
    description: "Half the interval's width; about 9.2e9 with no bound",
    points: ({ now }) => point(Number(errorNsOf(now)), 1e9),
  },
  {
    name: 'vmclock.system_offset',
    kind: 'gauge',
    unit: 's',
    description: "The source's estimate less the system clock; absent with no bound",
    points: ({ now, tracking }) =>
      isBounded(now.status) ? point(tracking.systemOffsetNs, 1e9) : [],
  },
  {
    name: 'vmclock.status',
    kind: 'gauge',
    description: '1 for the present status',
    points: ({ now }) => states('status', STATUSES, [now.status]),
  },
  {
    name: 'vmclock.source',
    kind: 'gauge',
    description: '1 for the source in use',
    points: ({ source }) => states('source', SOURCES, [source]),
  },
  {
    name: 'vmclock.maintenance',
    kind: 'gauge',
    description: "1 for the hypervisor's present notice of a disruption",
    points: ({ page }) => states('maintenance', MAINTENANCE, [page?.maintenance]),
  },
  {
    name: 'vmclock.sees_migrations',
    kind: 'gauge',
    description: '1 while there is a readable VMClock page',
    points: ({ seesMigrations }) => point(Number(seesMigrations)),
  },
  {
    name: 'vmclock.warning',
    kind: 'gauge',
    description: '1 for each way in which the bound could be false unnoticed',
    points: ({ warnings }) => {
      const present = warnings.map(({ code }) => code);
      return states('code', WARNING_CODES, present);
    },
  },
  {
    name: 'vmclock.disruptions',
    kind: 'counter',
    description: 'Migrations and restores seen',
    points: ({ disruptions }) => point(disruptions),
  },
  {
    name: 'vmclock.restores',
    kind: 'counter',
    description: 'Snapshot restores seen',
    points: ({ restores }) => point(restores),
  },
  {
    name: 'vmclock.ntp.reachable',
    kind: 'gauge',
    description: '1 if the server has answered one of its last three polls',
    points: eachServer(({ reachable }) => Number(reachable)),
  },
  {
    name: 'vmclock.ntp.agrees',
    kind: 'gauge',
    description: '1 if the server is part of the majority',
    points: eachServer(({ agrees }) => Number(agrees)),
  },
  {
    name: 'vmclock.ntp.authenticated',
    kind: 'gauge',
    description: '1 if the server uses NTS',
    points: eachServer(({ authenticated }) => Number(authenticated)),
  },
  {
    name: 'vmclock.ntp.stratum',
    kind: 'gauge',
    description: "The server's stratum",
    points: eachServer(({ stratum }) => stratum),
  },
  {
    name: 'vmclock.ntp.round_trip',
    kind: 'gauge',
    unit: 's',
    description: 'The shortest round trip of the last poll',
    points: eachServer(({ roundTripNs }) => roundTripNs, 1e9),
  },
  {
    name: 'vmclock.ntp.server_error',
    kind: 'gauge',
    unit: 's',
    description: "The server's own error",
    points: eachServer(({ errorNs }) => errorNs, 1e9),
  },
  {
    name: 'vmclock.ntp.sample_age',
    kind: 'gauge',
    unit: 's',
    description: "The age of the server's last sample",
    points: eachServer(({ ageMs }) => ageMs, 1e3),
  },
  {
    name: 'vmclock.ntp.contradictions',
    kind: 'counter',
    description: 'Samples that contradicted the earlier ones',
    points: eachServer(({ contradictions }) => contradictions),
  },
  {
    name: 'vmclock.ntp.ignored_replies',
    kind: 'counter',
    description: 'Replies that were not used',
    points: eachServer(({ ignored }) => ignored),
  },
];
