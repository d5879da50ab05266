import { getSystemErrorName } from 'node:util';
import { addon, type NativeClock } from '../addon';
import { absolute } from '../arguments';
import type { ShmError } from '../errors';
import { Fault, fileError, type NativeError } from '../addon/file-errors';
import { SCRATCH_OFFSET, scratch } from '../addon/scratch';
import { VMClockFlag } from '../segment/abi';
import { decodeBody } from '../segment/codec';
import { DEVICE_PATH, READ_FORMAT } from '../segment/page-file';
import type { Engine, Maintenance, PageState, SourceReport } from './engine';
import { isBounded, STATUSES } from './interval';
import { type ClockSource, type Settings, SOURCES, TIMESCALES } from './options';
import {
  adjtimexError,
  choose,
  CLOCKBOUND_FORMAT,
  CLOCKBOUND_PATHS,
  explain,
  type Finding,
  utcOnlyError,
} from './sources';

const slot = new Uint32Array(scratch, SCRATCH_OFFSET.slot, 1);
const statusCode = new Uint32Array(scratch, SCRATCH_OFFSET.status, 1);
const checkedAtMs = new Float64Array(scratch, SCRATCH_OFFSET.checkedAtMs, 1);

const LOOK_EVERY_MS = 1000;

/** Opens the segments, picks a source among them, and moves up when a better one appears. */
export class NativeEngine implements Engine {
  source: ClockSource = 'system';
  readonly slot: number;

  readonly #native: NativeClock;
  readonly #settings: Settings;
  readonly #pagePath: string;
  readonly #absolutePaths = new Map<string, string>();
  #pageOpenError: ShmError | undefined;
  #clockboundPath: string | undefined;
  #findings: Finding[] = [];
  #nextLookMs = Infinity;
  #lastPage: PageState | undefined;
  #incarnation = 0;

  constructor(settings: Settings) {
    this.#settings = settings;
    this.#pagePath = settings.path ?? DEVICE_PATH;
    this.#native = new (addon().Clock)(TIMESCALES.indexOf(settings.timescale));
    this.slot = this.#native.slot;
    try {
      this.#start();
    } catch (error) {
      this.close();
      throw error;
    }
  }

  read(): void {
    slot[0] = this.slot;
    addon().readClock();
  }

  lookForBetter(): boolean {
    if (checkedAtMs[0]! < this.#nextLookMs) return false;
    if (this.#pageOpenError) this.#openPage();
    this.#findings = SOURCES.map((source) => this.#find(source));
    // There is no way back down, so only a bound is worth the move.
    this.#use(this.#findings.find(({ status }) => isBounded(status))?.source ?? 'system');
    return true;
  }

  page(): PageState | ShmError {
    if (this.#pageOpenError) return this.#pageOpenError;
    const error = this.#native.loadPage();
    if (error) return this.#describe('vmclock', error);
    const { disruptionMarker, vmGenerationCounter, flags } = decodeBody();
    return { disruptionMarker, vmGenerationCounter, maintenance: maintenanceOf(flags) };
  }

  incarnation(): number {
    if (this.#pageOpenError) return 0;
    const [page, last] = [this.page(), this.#lastPage];
    this.#lastPage = page instanceof Error ? undefined : page;
    const same =
      last !== undefined &&
      last.disruptionMarker === this.#lastPage?.disruptionMarker &&
      last.vmGenerationCounter === this.#lastPage.vmGenerationCounter;
    return same ? this.#incarnation : ++this.#incarnation;
  }

  failure(): ShmError | undefined {
    const pageError = this.#pageFailure();
    if (pageError) return pageError;
    const error = this.source === 'system' ? undefined : this.#native.sourceError();
    return error && this.#describe(this.source, error);
  }

  reports(): SourceReport[] {
    return this.#findings.map((finding) =>
      explain(
        finding.source === this.source ? this.#probe(this.source) : finding,
        this.source,
        this.#pageFailure(),
      ),
    );
  }

  deviceFd(): number | undefined {
    return this.#native.deviceFd();
  }

  acknowledge(): void {
    this.#native.acknowledge();
  }

  close(): void {
    this.#native.close();
  }

  #pageFailure(): ShmError | undefined {
    const error = this.#pageOpenError ? undefined : this.#native.loadPage();
    return error && this.#describe('vmclock', error);
  }

  #start(): void {
    const { source, path, clockboundPath } = this.#settings;
    this.#openPage();
    if (this.#pageOpenError && path !== undefined) throw this.#pageOpenError;

    this.#findings = (source === 'auto' ? SOURCES : [source]).map((each) => this.#find(each));
    const missing = this.#findings.filter(({ status }) => status === undefined);
    const given = missing.find((each) => each.source === 'clockbound' && clockboundPath);
    if (given?.error && given.error.kind !== 'TimeNotAvailable') throw given.error;

    const chosen = choose(this.#findings);
    if (!chosen) throw this.#noSourceError(missing[0]!.error!);
    this.#use(chosen.source);
  }

  /** `auto` finds nothing only for a timescale that needs the page. */
  #noSourceError(first: ShmError): ShmError {
    const { source, timescale } = this.#settings;
    if (source !== 'auto' || first.kind === 'TimeNotAvailable') return first;
    const error = utcOnlyError('system', timescale);
    error.message += ` ${first.message}`;
    return error;
  }

  #use(source: ClockSource): void {
    this.source = source;
    this.#native.use(SOURCES.indexOf(source));
    if (source !== 'clockbound') this.#native.closeClockBound();
    const mayMoveUp = source === 'system' && this.#settings.source === 'auto';
    this.#nextLookMs = mayMoveUp ? checkedAtMs[0]! + LOOK_EVERY_MS : Infinity;
  }

  #openPage(): void {
    const error = this.#native.openPage(this.#absolute(this.#pagePath));
    this.#pageOpenError = error && this.#describe('vmclock', error);
  }

  #find(source: ClockSource): Finding {
    const { timescale, clockboundPath } = this.#settings;
    if (source === 'vmclock') {
      return this.#pageOpenError ? this.#missing(source, this.#pageOpenError) : this.#probe(source);
    }
    if (timescale !== 'utc') return this.#missing(source, utcOnlyError(source, timescale));
    if (source === 'system') return this.#probe(source);

    const paths = clockboundPath === undefined ? CLOCKBOUND_PATHS : [clockboundPath];
    const found = paths.map((path) => this.#findClockBound(path));
    const best = choose(found) ?? found.find(({ error }) => error?.code !== 'ENOENT') ?? found[0]!;
    return best.path === this.#clockboundPath ? best : this.#findClockBound(best.path!);
  }

  #findClockBound(path: string): Finding {
    this.#clockboundPath = path;
    const error = this.#native.openClockBound(this.#absolute(path));
    if (error) return this.#missing('clockbound', this.#describe('clockbound', error));
    return this.#probe('clockbound');
  }

  /** Takes a reading from a source that is open, and leaves the core on that source. */
  #probe(source: ClockSource): Finding {
    this.#native.use(SOURCES.indexOf(source));
    this.read();
    const status = STATUSES[statusCode[0]!]!;
    const cause = this.#native.sourceError();
    const error = cause && this.#describe(source, cause);
    // A stalled update may yet finish, and without adjtimex the system still has the time.
    const present = !cause || cause.fault === Fault.UpdateTimedOut || source === 'system';
    return { source, path: this.#pathOf(source), status: present ? status : undefined, error };
  }

  #missing(source: ClockSource, error: ShmError): Finding {
    return { source, path: this.#pathOf(source), status: undefined, error };
  }

  /** Worked out once, because later looks must not follow the working directory. */
  #absolute(path: string): string {
    const pinned = this.#absolutePaths.get(path) ?? absolute(path);
    this.#absolutePaths.set(path, pinned);
    return pinned;
  }

  #pathOf(source: ClockSource): string | undefined {
    return { vmclock: this.#pagePath, clockbound: this.#clockboundPath, system: undefined }[source];
  }

  #describe(source: ClockSource, error: NativeError): ShmError {
    if (source === 'system') return adjtimexError(getSystemErrorName(-error.found));
    const format = source === 'vmclock' ? READ_FORMAT : CLOCKBOUND_FORMAT;
    return fileError(error, this.#pathOf(source)!, format);
  }
}

function maintenanceOf(flags: bigint): Maintenance {
  if (flags & VMClockFlag.DisruptionImminent) return 'imminent';
  return flags & VMClockFlag.DisruptionSoon ? 'soon' : 'cleared';
}
