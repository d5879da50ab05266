// Why a ClockBound segment, or its folder, cannot be written.
import { fileError, type FileFormat, type NativeError } from './file-errors';
import { quote, ShmError } from '../errors';

export const SEGMENT_FORMAT: FileFormat = {
  name: 'a ClockBound segment',
  producer: 'vmclock serve',
  fileTypes: 'a regular file',
  smallestSize: 'at least 72',
  versions: 'versions 1 to 3',
  advise(code) {
    if (code === 'ENOTDIR' || code === 'EEXIST') return 'Give --dir the path of a folder.';
    if (code === 'EISDIR') return 'Move that folder away, since a segment needs its name.';
    if (code !== 'EACCES' && code !== 'EPERM' && code !== 'EROFS') return undefined;
    return (
      'Give this user the folder and the files in it (sudo install -d FOLDER && sudo chown -R "$USER" FOLDER; ' +
      'RuntimeDirectory=clockbound under systemd), or choose another with --dir.'
    );
  },
};

export function segmentError(error: NativeError, path: string): ShmError {
  const occupied = (what: string): ShmError =>
    new ShmError('Syscall', `${quote(path)} is ${what}. Move it away, or use another path.`, {
      code: 'EEXIST',
      path,
    });
  if (error.fault === 'WrongMagic') return occupied('no ClockBound segment');
  if (error.fault === 'WrongVersion') {
    return occupied(`a ClockBound segment of another layout (0x${error.found.toString(16)})`);
  }
  if (error.fault !== 'WriterActive') return fileError(error, path, SEGMENT_FORMAT);
  const message =
    `another daemon is writing to ${quote(path)}. Stop that one, whether it is vmclock serve or ` +
    "AWS's clockbound, or use another folder.";
  return new ShmError('WriterActive', message, { path });
}
