// The entry point `zipflume/s3`: objects as inputs, sources and destinations. Every name here is kept in all later releases.

export { type S3DestinationOptions, s3Destination } from './s3/destination.js';
export { type S3ObjectsOptions, s3Objects } from './s3/objects.js';
export { s3Source } from './s3/source.js';
export type { S3ClientLike, S3ObjectParams } from './s3/types.js';
export { type UnzipToS3Options, unzipToS3 } from './s3/unzip-to-s3.js';
