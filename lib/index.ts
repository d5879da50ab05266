export { ShmError, type ShmErrorKind } from './errors';
export {
  VMClockClockStatus,
  VMClockCounterId,
  VMClockFlag,
  VMClockLeapIndicator,
  VMClockSmearingHint,
  VMClockTimeType,
} from './segment/abi';
export { defaultBody, type VMClockShmBody, type VMClockShmHeader } from './segment/body';
export { VMClockShmReader, type VMClockShmReaderOptions } from './segment/reader';
export { VMClockShmWriter, type VMClockShmWriterOptions } from './segment/writer';
