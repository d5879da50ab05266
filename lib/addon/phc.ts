// The interface of native/binding/phc.cc.

/** `Config` in native/core/measure/phc/hardware_clock.h explains each field. */
export interface PhcRecipe {
  name: 'phc';
  path: string;
  namePrefix: string;
  parent: string;
  hasErrorFile: 0 | 1;
  pagePath: string;
  addedErrorNs: number;
  offsetSec: number;
  offsetIsStated: 0 | 1;
  shortestPollNs: number;
  pollNs: number;
  wanderPpb: number;
}
