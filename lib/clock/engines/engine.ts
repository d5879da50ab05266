// What a Clock runs on: the addon on Linux (./native), the system time elsewhere
// (./portable), or what a test says (./scripted).
import type { FreshAnswer, FreshSupport } from '../../addon/clock';
import type { ShmError } from '../../errors';
import type { Diagnosis } from '../diagnosis';
import type { ClockSource } from '../values/names';
import type { PageState } from '../values/page-state';

export const NO_SLOT = -1;

export const NO_FRESH_ANSWER: FreshAnswer = { ticket: 0, latestNs: 0n };

export interface Engine {
  readonly source: ClockSource;
  /** For the hot calls; `NO_SLOT` if the engine is not in the addon. */
  readonly slot: number;
  /** True if nothing changes unless a test says so, which leaves nothing to poll for. */
  readonly byHand?: boolean;
  /** If there can never be a bound: the cause and the fix. */
  readonly whyNeverBounded?: string;
  /** True if the page opened so late that the VM may have moved before it was first seen. */
  readonly missedMigration?: boolean;
  /** Takes a reading into the scratch memory. It stands in for the hot calls if there is no slot. */
  read(counter?: bigint): void;
  /** Call after a read with no bound. True if the scratch reading must be taken again. */
  lookForBetter(): boolean;
  /** As of the latest read: the page's state, or why there is none. */
  page(): PageState | ShmError;
  /** See `Clock[INCARNATION]`. */
  incarnation(): number;
  /** As of the latest read: what stops a segment that did open from being used. */
  failure(): ShmError | undefined;
  diagnose(): Diagnosis;
  /** As of the latest read. */
  freshSupport(): FreshSupport;
  /** Gives a ticket for `freshAnswer`, or says why there is nobody to ask. */
  askFresh(onAnswer: () => void): number | FreshSupport;
  freshAnswer(): FreshAnswer;
  deviceFd(): number | undefined;
  acknowledge(): void;
  close(): void;
}
