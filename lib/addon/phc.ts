// The interface of native/binding/phc.cc.

/** `Config` in native/core/measure/phc/hardware_clock.h explains each field. */
export interface PhcConfig {
  name: 'phc';
  path: string;
  searches: boolean;
  namePrefix: string;
  parent: string;
  hasErrorFile: boolean;
  pagePath: string;
  addedErrorNs: number;
  offsetSec: number;
  offsetIsStated: boolean;
  offsetIsUnusual: boolean;
  leapPath: string;
  leapPathIsNamed: boolean;
  shortestPollNs: number;
  runsThroughPause: boolean;
  pollNs: number;
  wanderPpb: number;
}

/** `LeapWarning` in native/core/measure/phc/leap_list.h. */
export type LeapWarning = 'None' | 'LeapListed' | 'ListExpires' | 'ListUnusable' | 'OffsetOutdated';
