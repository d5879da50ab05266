import type { ShmError } from '../errors';
import type { SourceReport } from './engine';
import { isBounded } from './interval';
import { SOURCES } from './options';
import { CANDIDATES } from './sources';
import { type Host, type Source, utcOnlyError } from './sources/source';

/** Which source a clock reads. It can move up the list, never down. */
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

    for (const candidate of this.#candidates) candidate.look();
    const given = this.#candidates.find(({ name }) => name === 'clockbound' && clockboundPath);
    if (given?.error && !given.status && given.error.kind !== 'TimeNotAvailable') throw given.error;

    const chosen = best(this.#candidates);
    if (!chosen) throw this.#noSourceError();
    this.current = this.#use(chosen);
  }

  get mayMoveUp(): boolean {
    return this.current.name === 'system' && this.#candidates.length > 1;
  }

  moveUp(): void {
    const better = this.#candidates.slice(0, this.#candidates.indexOf(this.current));
    for (const candidate of better) candidate.look();
    // There is no way back down, so only a bound is worth the move.
    this.current = this.#use(better.find(({ status }) => isBounded(status)) ?? this.current);
  }

  /** One for each name. Only the source in use is asked again. */
  reports(): SourceReport[] {
    this.current.ask();
    return this.#representatives().map((source) => source.report(this.current.name));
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

  /** `auto` finds nothing only for a timescale that needs the page. */
  #noSourceError(): ShmError {
    const { source, timescale } = this.#host.settings;
    const first = this.#representatives()[0]!.error!;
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
