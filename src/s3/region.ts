// Finds a bucket's region in the refusal of a request that went to another. The older regions answer 301. Those that an
// account must opt into answer 400, to a HEAD without a word, and may name the region only to `HeadBucket`.
import type { S3Client } from '@aws-sdk/client-s3';
import type { Attempt } from './attempt.js';
import { nameOf, statusOf } from './failures.js';

interface Refusal {
  Region?: string;
  $response?: { headers?: Record<string, string | undefined> };
}

const MAY_MEAN_REGION = /^(IllegalLocationConstraint|AuthorizationHeaderMalformed|Unknown|BadRequest|400)/;

function regionIn(error: unknown): string | undefined {
  const { $response, Region } = error as Refusal;
  return $response?.headers?.['x-amz-bucket-region'] ?? Region;
}

/** A store that answers at once does not mind the client's region, whatever it calls its own. */
function askForRegion(attempt: Attempt, Bucket: string | undefined): Promise<string | undefined> {
  const direct = attempt.requests + 1;
  return attempt
    .send('HeadBucket', { Bucket })
    .then(({ BucketRegion }) => (attempt.requests > direct ? BucketRegion : undefined), regionIn);
}

/** The same error, or one that says which region the client needs. */
export async function withRegionNamed(
  error: unknown,
  client: S3Client,
  attempt: Attempt,
  bucket: string | undefined,
): Promise<unknown> {
  const status = statusOf(error);
  if (status !== 301 && (status !== 400 || !MAY_MEAN_REGION.test(nameOf(error)))) return error;
  const region = regionIn(error) ?? (await askForRegion(attempt, bucket));
  if (!region || region === (await client.config?.region())) return error;
  const message = `the bucket is in the region ${region}, which AWS_REGION or the client must name`;
  // Whatever the status was, no caller is to take this for another kind of refusal.
  return Object.assign(new Error(message, { cause: error }), {
    name: 'WrongRegion',
    $metadata: { httpStatusCode: 301 },
  });
}
