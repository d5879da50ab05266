// The values that people type after a flag, and the names that commands print.
export * from '../parsers';

/** `FreeRunning` as `free-running`. */
export function kebab(name: string): string {
  return name.replace(/(?<=.)[A-Z]/g, '-$&').toLowerCase();
}
