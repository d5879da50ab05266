'use strict';
// Preloaded, this makes the package believe that it is on another platform.
const { PRETEND_PLATFORM: value } = process.env;
if (value) Object.defineProperty(process, 'platform', { value });
