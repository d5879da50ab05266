// Runs the source policy against scripted sources, on simulated time.
import { review } from '../../lib/clock/sources/policy';
import { isBounded } from '../../lib/clock/values/reading';

const STEP_MS = 100;

export const GOOD = { status: 'synchronized' };
export const STALE = { status: 'free-running', stoppedMeasuring: true };
export const NO_BOUND = { status: 'unknown' };
export const MISSING = { status: undefined };
export const MIGRATED = { status: 'disrupted', rejection: 'Migrated', awareness: 'Marker' };
export const UNRELIABLE = { status: 'unknown', rejection: 'PageUnreliable' };

/** A script maps a time in seconds to what holds from then on. */
export const valueAt = (script, nowMs) => script[lastChangeSec(script, nowMs)];

function lastChangeSec(script, nowMs) {
  let lastSec = 0;
  for (const sec in script)
    if (Number(sec) * 1000 <= nowMs) lastSec = Math.max(lastSec, Number(sec));
  return lastSec;
}

const scripted = (kind) => (script) => ({ kind, report: (nowMs) => valueAt(script, nowMs) });
export const page = scripted('page');
export const kernel = scripted('kernel');
export const awaited = scripted('awaited');

/** A device or a server. It has no bound until it has been open for `startMs`. */
export const measured = (script = { 0: GOOD } as object, startMs = 200) => ({
  kind: 'measured',
  report: (nowMs, openForMs) => (openForMs < startMs ? NO_BOUND : valueAt(script, nowMs)),
});

/**
 * A device or a server in a process that runs for a moment every `everyMs`. Each review comes before
 * that moment's reply, so the bound that it sees is always free-running.
 */
export const polledOnWaking = (script, everyMs) => ({
  kind: 'measured',
  report(nowMs, openForMs) {
    if (valueAt(script, nowMs) === NO_BOUND) return NO_BOUND;
    for (let atMs = nowMs - everyMs; atMs >= nowMs - openForMs; atMs -= everyMs) {
      if (valueAt(script, atMs) !== GOOD) continue;
      return { ...STALE, seqCount: atMs, ageNs: (nowMs - atMs) * 1e6 };
    }
    return NO_BOUND;
  },
});

/** In a daemon's script: it writes nothing, and its last record stands until that expires. */
export const QUIET = {};

/** By default it is a version 3 segment of `vmclock serve`. */
export function segment(script, { everyMs = 100, lastsMs = 40_000, stopsAtMs = 3000 } = {}) {
  return {
    kind: 'segment',
    report(nowMs) {
      let writtenMs = nowMs - (nowMs % everyMs);
      while (valueAt(script, writtenMs) === QUIET) {
        const quietFromMs = lastChangeSec(script, writtenMs) * 1000;
        writtenMs = (Math.ceil(quietFromMs / everyMs) - 1) * everyMs;
      }
      const ageMs = nowMs - writtenMs;
      const record = { awareness: 'Marker', seqCount: writtenMs, ...valueAt(script, writtenMs) };
      if (!isBounded(record.status)) return record;
      const status = ageMs < lastsMs ? record.status : 'unknown';
      const stoppedMeasuring = record.stoppedMeasuring ?? ageMs > stopsAtMs;
      return {
        ...record,
        status,
        stoppedMeasuring,
        ageNs: ageMs * 1e6,
        expiresInNs: (lastsMs - ageMs) * 1e6,
      };
    },
  };
}

/**
 * Reads every 100 ms, and reviews as NativeEngine does. Gives each change of source as 'seconds name',
 * the seconds with no bound, and each time at which a measured source was started or stopped.
 * `reads` has every read.
 */
export function play(
  sources,
  { forSec = 60, pause = undefined, stepMs = STEP_MS, ...options } = {},
) {
  const [names, list] = [Object.keys(sources), Object.values(sources) as never[]];
  const kinds = list.map(({ kind }) => kind);
  const openedAtMs = new Map();
  const seen = { uses: [], gapSec: 0, measuring: [], asked: new Set(), states: new Set() };
  const reads = [];
  let [selection, reviewAtMs, hadBound] = [undefined, 0, false];

  for (let nowMs = 0; nowMs < forSec * 1000; nowMs += stepMs) {
    if (pause && nowMs > pause.fromSec * 1000 && nowMs < pause.toSec * 1000) continue;
    const reportOf = (i) => sources[names[i]].report(nowMs, nowMs - (openedAtMs.get(i) ?? nowMs));
    const ask = (i) => (seen.asked.add(names[i]), { kind: kinds[i], report: reportOf(i) });
    const hasBound = () => isBounded(reportOf(selection.inUse).status);

    if (nowMs >= reviewAtMs || (hadBound && !hasBound())) {
      const was = selection?.inUse;
      selection = review(selection, kinds, ask, nowMs, options);
      seen.states.add(selection.state);
      if (selection.inUse !== was) seen.uses.push(`${nowMs / 1000} ${names[selection.inUse]}`);
      kinds.forEach((kind, i) => {
        const isOpen = selection.open.includes(i);
        if (kind !== 'measured' || isOpen === openedAtMs.has(i)) return;
        seen.measuring.push(`${nowMs / 1000} ${isOpen ? 'start' : 'stop'} ${names[i]}`);
        if (isOpen) openedAtMs.set(i, nowMs);
        else openedAtMs.delete(i);
      });
      reviewAtMs = nowMs + selection.reviewInMs;
      hadBound = hasBound();
    }
    reads.push({ nowMs, name: names[selection.inUse], hasBound: hasBound() });
    if (!hasBound()) seen.gapSec = (Math.round(seen.gapSec * 1000) + stepMs) / 1000;
  }
  return { ...seen, reads, asked: [...seen.asked], states: [...seen.states] };
}
