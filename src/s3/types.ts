// The public types that stand for the AWS SDK's own, so that the declarations compile without the SDK.

/** An `S3Client` of `@aws-sdk/client-s3`. */
export interface S3ClientLike {
  /** Sends one command. */
  send(command: never, options: never): unknown;
}

/** What to say of each object that is written. The names and values are those of the SDK's `PutObjectCommand`. */
export interface S3ObjectParams {
  /** A canned access control list, such as `bucket-owner-full-control`. */
  ACL?: string;
  /** Whether KMS encryption uses a bucket key. */
  BucketKeyEnabled?: boolean;
  /** The `Cache-Control` header of downloads. */
  CacheControl?: string;
  /** The checksum that the store verifies and keeps, such as `SHA256`. */
  ChecksumAlgorithm?: string;
  /** The `Content-Disposition` header of downloads. */
  ContentDisposition?: string;
  /** The media type. Default for an archive: `application/zip`. */
  ContentType?: string;
  /** The account that must own the bucket. */
  ExpectedBucketOwner?: string;
  /** Metadata of your own. */
  Metadata?: Record<string, string>;
  /** `requester`, for a bucket whose users pay for their requests. */
  RequestPayer?: string;
  /** How the store encrypts the object, such as `aws:kms`. */
  ServerSideEncryption?: string;
  /** `AES256`, to have the store encrypt with a key of your own. */
  SSECustomerAlgorithm?: string;
  /** That key. */
  SSECustomerKey?: string;
  /** Its MD5 in base64, which the SDK computes if it is left out. */
  SSECustomerKeyMD5?: string;
  /** The id of the KMS key. */
  SSEKMSKeyId?: string;
  /** The storage class, such as `STANDARD_IA`. */
  StorageClass?: string;
  /** Tags, written as a URL query. */
  Tagging?: string;
}
