import type { NativeClock } from '../../addon/clock';
import { fileError, type NativeError } from '../../addon/file-errors';
import { absolute } from '../../arguments';
import type { ShmError } from '../../errors';
import { VMClockFlag } from '../../page/abi';
import { decodeBody } from '../../page/codec';
import { READ_FORMAT } from '../../page/page-file';
import type { Maintenance, PageState } from '../values/page-state';

/** The VMClock page as a clock's migration guard sees it, whichever source gives the time. */
export class Page {
  readonly #core: NativeClock;
  /** Worked out once, because later tries must not follow the working directory. */
  readonly #absolutePath: string;

  constructor(
    core: NativeClock,
    readonly path: string,
  ) {
    this.#core = core;
    this.#absolutePath = absolute(path);
    this.open();
  }

  open(): void {
    this.#core.openPage(this.#absolutePath);
  }

  get isOpen(): boolean {
    return this.#core.pageIsOpen();
  }

  /** As of the latest read: why it is not open, or cannot be read. */
  fault(): NativeError | undefined {
    return this.#core.loadPage();
  }

  error(): ShmError | undefined {
    const fault = this.fault();
    return fault && this.describe(fault);
  }

  /** As of the latest read. */
  state(): PageState | ShmError {
    const error = this.error();
    if (error) return error;
    const { disruptionMarker, vmGenerationCounter, flags } = decodeBody();
    return { disruptionMarker, vmGenerationCounter, maintenance: maintenanceOf(flags) };
  }

  describe(fault: NativeError): ShmError {
    return fileError(fault, this.path, READ_FORMAT);
  }
}

function maintenanceOf(flags: bigint): Maintenance {
  if (flags & VMClockFlag.DisruptionImminent) return 'imminent';
  return flags & VMClockFlag.DisruptionSoon ? 'soon' : 'cleared';
}
