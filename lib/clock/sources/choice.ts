import { ShmError } from '../../errors';
import type { Diagnosis } from '../diagnosis';
import { isBounded } from '../values/reading';
import { SOURCES } from '../values/names';
import { CANDIDATES } from './index';
import { type Host, type Source, utcOnlyError } from './source';

/**
 * Which source a clock reads. It can move up the list, never down, so no source below the one
 * in use is asked anything: in a sandbox, merely asking can be fatal.
 */
export class Choice {
  current: Source;
  readonly #host: Host;
  /** Best first. */
  readonly #candidates: Source[];

  constructor(host: Host) {
    const { source, clockboundPath } = host.settings;
    this.#host = host;
    const names = source === 'auto' ? SOURCES : [source];
    this.#candidates = names.flatMap((name) => CANDIDATES[name](host));

    for (const candidate of this.#candidates) {
      candidate.look();
      if (candidate.settlesChoice) break;
    }
    const given = this.#candidates.find(({ name }) => name === 'clockbound' && clockboundPath);
    given?.checkOpens();

    const chosen = best(this.#candidates);
    if (!chosen) throw this.#noSourceError();
    this.current = this.#use(chosen);
  }

  moveUp(): void {
    const better = this.#candidates.slice(0, this.#candidates.indexOf(this.current));
    // There is no way back down, so only a bound is worth the move.
    const found = better.find((candidate) => {
      candidate.look();
      return isBounded(candidate.status);
    });
    this.current = this.#use(found ?? this.current);
  }

  /** Only the source in use is asked again. */
  diagnose(): Diagnosis {
    const { current } = this;
    current.ask();
    return {
      sources: this.#representatives().map((source) => source.report(current.name)),
      warnings: current.warnings(),
      tracking: current.tracking(),
    };
  }

  #use(source: Source): Source {
    source.use();
    for (const other of this.#candidates) if (other !== source) other.close();
    return source;
  }

  /** Of the candidates with one name, the one that has the most to say. */
  #representatives(): Source[] {
    const names = new Set(this.#candidates.map(({ name }) => name));
    return [...names].map((name) => {
      const group = this.#candidates.filter((source) => source.name === name);
      const inUse = group.find((source) => source === this.current);
      return (
        inUse ?? best(group) ?? group.find(({ error }) => error?.code !== 'ENOENT') ?? group[0]!
      );
    });
  }

  /** `auto` finds nothing only if it is strict, or for a timescale that needs the page. */
  #noSourceError(): ShmError {
    const { source, timescale } = this.#host.settings;
    const all = this.#representatives();
    const first = all[0]!.error!;
    if (source === 'auto' && timescale === 'utc') {
      const reasons = all.map(({ name, error }) => `[${name}] ${error!.message}`).join(' ');
      return new ShmError(
        'TimeNotAvailable',
        `no source here stays true across a migration. ${reasons}`,
      );
    }
    if (source !== 'auto' || first.kind === 'TimeNotAvailable') return first;
    const error = utcOnlyError('system', timescale);
    error.message += ` ${first.message}`;
    return error;
  }
}

/** The first that settles the choice, or else the first that is there. */
function best(sources: Source[]): Source | undefined {
  return (
    sources.find(({ settlesChoice }) => settlesChoice) ??
    sources.find(({ status }) => status !== undefined)
  );
}
