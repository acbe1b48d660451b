// examples/recipes/s3-write.js
import { GetObjectCommand, paginateListObjectsV2 } from '@aws-sdk/client-s3';
import { Upload } from '@aws-sdk/lib-storage';
import { zipStream } from 'zipflume';

/** The objects under a prefix such as `photos/`, as inputs. Each is fetched only when its turn comes. */
export async function* objectsUnder(client, Bucket, Prefix) {
  for await (const page of paginateListObjectsV2({ client }, { Bucket, Prefix })) {
    for (const { Key, Size, LastModified, ETag } of page.Contents ?? []) {
      if (Key.endsWith('/')) continue;
      const data = async () => (await client.send(new GetObjectCommand({ Bucket, Key, IfMatch: ETag }))).Body;
      yield { name: Key.slice(Prefix.length), size: Size, modified: LastModified, data };
    }
  }
}

/** Uploads an archive in parts while it is made. If an input fails, so does the upload, and no object appears. */
export async function zipToS3(client, Bucket, Key, inputs) {
  const params = { Bucket, Key, Body: zipStream(inputs), ContentType: 'application/zip' };
  await new Upload({ client, params }).done();
}
