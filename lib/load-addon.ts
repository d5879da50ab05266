import { join } from 'node:path';
import bindings from 'bindings';

export function loadAddon(): unknown {
  if (process.platform !== 'linux') return undefined;
  return bindings({ bindings: 'vmclock.node', module_root: join(__dirname, '..') });
}
