export { ZipError, type ZipErrorCode } from './format/errors.js';
