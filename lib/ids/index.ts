/// <reference types="node" preserve="true" />
export { IdGenerator } from './id-generator';
