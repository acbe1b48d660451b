// How the tests, the benchmarks and the demo reach their throwaway store. Everything is stated, so that the AWS SDK
// asks no file, variable or metadata service, and can reach no real account.
import { devNull } from 'node:os';

export const CREDENTIALS = { accessKeyId: 'throwaway-key', secretAccessKey: 'throwaway-secret' };

const ISOLATION = {
  AWS_EC2_METADATA_DISABLED: 'true',
  AWS_CONFIG_FILE: devNull,
  AWS_SHARED_CREDENTIALS_FILE: devNull,
  AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true',
};

function onLoopback(endpoint) {
  if (new URL(endpoint).hostname !== '127.0.0.1') throw new Error(`${endpoint} is not on loopback.`);
  return endpoint;
}

/** `config` adds to the settings of the `S3Client`. */
export async function localClient(endpoint, config = {}) {
  Object.assign(process.env, ISOLATION);
  const { S3Client } = await import('@aws-sdk/client-s3');
  return new S3Client({
    endpoint: onLoopback(endpoint),
    forcePathStyle: true,
    region: 'us-east-1',
    credentials: { ...CREDENTIALS },
    defaultsMode: 'legacy',
    disableS3ExpressSessionAuth: true,
    // This Ceph would store the SDK's checksum trailer as content.
    requestChecksumCalculation: 'WHEN_REQUIRED',
    ...config,
  });
}

/** The whole environment for a command that is to use the store, with none of the caller's AWS settings. */
export function localEnvironment(endpoint) {
  const inherited = Object.entries(process.env).map(([name, value]) => [
    name,
    /^AWS_|_proxy$/i.test(name) ? undefined : value,
  ]);
  return {
    ...Object.fromEntries(inherited),
    ...ISOLATION,
    AWS_ENDPOINT_URL: onLoopback(endpoint),
    AWS_REGION: 'us-east-1',
    AWS_ACCESS_KEY_ID: CREDENTIALS.accessKeyId,
    AWS_SECRET_ACCESS_KEY: CREDENTIALS.secretAccessKey,
  };
}
