// The udev rule that lets every user read one PTP clock. It must not match the host's others:
// before Linux 6.15, whoever can open a network card's clock can also change its pins and outputs.
import { kindOf, KINDS, type PhcKindName } from './kinds';

/**
 * Takes a clock's `clock_name` as `name`, or a `kind` where the clock is not there to be seen, as
 * in an image build. A number in a known kind's name is left open, since it differs between hosts.
 */
export function udevRuleFor(clock: { name: string } | { kind: PhcKindName }): string {
  const pattern =
    'name' in clock
      ? (kindOf(clock.name)?.pattern ?? patternOf(clock.name))
      : patternOfKind(clock.kind);
  return `SUBSYSTEM=="ptp", ATTR{clock_name}=="${pattern}", MODE="0664"`;
}

/** Any clock of that kind which has the time of day. */
function patternOfKind(kind: PhcKindName): string {
  const usable = KINDS.filter(({ name, timescale }) => name === kind && timescale !== 'monotonic');
  return usable.map(({ pattern }) => pattern).join('|');
}

/** Each byte that udev could take for syntax becomes `?`, which matches any one byte. */
function patternOf(name: string): string {
  return name.replace(/[^\w .:/@+-]/gu, (character) => '?'.repeat(Buffer.byteLength(character)));
}

export function howToMakeReadable(clock: { name: string }): string {
  return (
    `Make it readable: put the udev rule ${udevRuleFor(clock)} in ` +
    '/etc/udev/rules.d/99-ptp.rules, and run `udevadm trigger`. A container needs it passed in ' +
    'with --device.'
  );
}
