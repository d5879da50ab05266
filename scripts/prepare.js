'use strict';
// Runs at `npm ci` in a clone and at an install from a git URL, and after ./prepack.js. The package
// itself has no install script, since pnpm and npm 12 refuse those.
const { buildLocally } = require('./local-build');

if (!['pack', 'publish'].includes(process.env.npm_command)) buildLocally();
