import { join } from 'node:path';

/** This file is two folders below it, both in lib/ and once it is bundled into dist/. */
export const PACKAGE_FOLDER = join(__dirname, '../..');
