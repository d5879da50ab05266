import type { ReferenceReport, SourceConfig } from '../../addon/clock';
import { ShmError } from '../../errors';
import type { ClockSource } from '../values/names';
import type { SourceKind } from './health';
import { MeasuredSource } from './measured';
import type { Host, Source } from './source';

/** Its driver has yet to load, or udev has yet to make its link or set its mode. */
const NOT_THERE_YET = ['ENOENT', 'ENODEV', 'ENXIO', 'EACCES'];

/** Takes the place of a named device that does not open yet. It never has a bound. */
export class AwaitedSource extends MeasuredSource {
  override readonly kind: SourceKind = 'awaited';
  readonly #make: () => Source[];
  #cause: ShmError;

  /** What `make` gives, or one of these if its device is not there yet. */
  static around(host: Host, name: ClockSource, make: () => Source[]): Source[] {
    try {
      return make();
    } catch (error) {
      if (!(error instanceof ShmError) || !NOT_THERE_YET.includes(error.code)) throw error;
      return [new AwaitedSource(host, name, make, error)];
    }
  }

  private constructor(
    host: Host,
    readonly name: ClockSource,
    make: () => Source[],
    cause: ShmError,
  ) {
    super(host, cause.path);
    this.#make = make;
    this.#cause = cause;
  }

  /** The real source if its device can now be used, and otherwise this one. */
  retry(): Source {
    try {
      return this.#make()[0]!;
    } catch (error) {
      if (!(error instanceof ShmError)) throw error;
      this.#cause = error;
      return this;
    }
  }

  override get error(): ShmError {
    return super.error ?? this.#cause;
  }

  protected override references(): ReferenceReport[] {
    return [];
  }

  protected config(): SourceConfig {
    return { name: 'none' };
  }

  protected whyUnbounded(): string {
    return this.#cause.message;
  }
}
