import { type Answer, Doubt, type NativeClock, type SourceRecipe } from '../../addon/clock';
import { Fault, type NativeError } from '../../addon/file-errors';
import { ShmError } from '../../errors';
import type { SourceReport } from '../engine';
import { type ClockStatus, isBounded, STATUSES } from '../interval';
import type { ClockSource, Settings, Timescale } from '../options';
import type { Page } from './page';

/** What the sources of one clock share. */
export interface Host {
  readonly core: NativeClock;
  readonly page: Page;
  readonly settings: Settings;
}

/** One of the core's sources: how to open it, and how to put its answers into words. */
export abstract class Source {
  abstract readonly name: ClockSource;
  readonly path: string | undefined;

  /** As last asked. Undefined if the source is missing, or cannot serve this clock. */
  status: ClockStatus | undefined;

  protected readonly host: Host;
  protected answer: Answer | undefined;
  #id: number | undefined;
  /** Put into words only on demand, which most clocks never need. */
  #fault: NativeError | undefined;
  #refusal: ShmError | undefined;

  constructor(host: Host, path?: string) {
    this.host = host;
    this.path = path;
  }

  protected abstract recipe(): SourceRecipe;

  protected abstract describe(fault: NativeError): ShmError;

  /** Why the source itself gives no bound, and the fix. */
  protected abstract whyUnbounded(status: ClockStatus): string;

  /** Opens the source afresh, and asks it. */
  look(): void {
    this.status = this.answer = undefined;
    this.#refusal = this.refuse();
    this.#fault = this.#refusal ? undefined : this.open();
    if (!this.#refusal && !this.#fault) this.ask();
  }

  /** Asks an open source how it is doing. */
  ask(): void {
    this.answer = this.host.core.ask(this.id);
    this.#fault = this.answer.error;
    const present = !this.#fault || this.outlasts(this.#fault);
    this.status = present ? STATUSES[this.answer.status] : undefined;
  }

  use(): void {
    this.host.core.use(this.id);
  }

  close(): void {
    if (this.#id !== undefined) this.host.core.closeSource(this.#id);
  }

  /** Whether `auto` stops here. A disrupted source knows what a lesser one would hide. */
  get settlesChoice(): boolean {
    return isBounded(this.status) || this.status === 'disrupted';
  }

  get error(): ShmError | undefined {
    return this.#refusal ?? (this.#fault && this.describe(this.#fault));
  }

  /** For the source in use: what stopped the latest read. */
  failure(): ShmError | undefined {
    const fault = this.host.core.sourceError();
    return fault && this.describe(fault);
  }

  report(inUse: ClockSource): SourceReport {
    const { name, path, status } = this;
    const blind = this.answer?.doubt === Doubt.PageUnreadable;
    const error = this.error ?? (blind ? this.host.page.error() : undefined);
    return { source: name, path, status, error, reason: error?.message ?? this.#reason(inUse) };
  }

  protected get id(): number {
    return (this.#id ??= this.host.core.addSource(this.recipe()));
  }

  /** Why this clock's settings rule the source out, if they do. */
  protected refuse(): ShmError | undefined {
    const { timescale } = this.host.settings;
    return timescale === 'utc' ? undefined : utcOnlyError(this.name, timescale);
  }

  protected open(): NativeError | undefined {
    return this.host.core.openSource(this.id);
  }

  /** Whether the source is still there despite `fault`, as a stalled update may yet finish. */
  protected outlasts({ fault }: NativeError): boolean {
    return fault === Fault.UpdateTimedOut;
  }

  #reason(inUse: ClockSource): string {
    if (this.status && !isBounded(this.status)) return this.whyUnbounded(this.status);
    return this.name === inUse ? 'In use.' : `Has a bound, but '${inUse}' comes first.`;
  }
}

export function utcOnlyError(source: ClockSource, timescale: Timescale): ShmError {
  return new ShmError(
    'TimeNotAvailable',
    `the '${source}' source gives only 'utc', not '${timescale}', which needs a VMClock page ` +
      'that carries time.',
  );
}
