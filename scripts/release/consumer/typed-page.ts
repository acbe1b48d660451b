// A page's use of the library, which must compile with the DOM's types and without Node's.
import { entryResponse, unzip, unzipBytes, ZipReader, zip, zipBytes, zipResponse } from 'zipflume';
import { transfer } from 'zipflume/io';

export async function page(picked: FileList, file: File, folder: FileSystemDirectoryHandle, request: Request) {
  const archive = await zipBytes(picked);
  const output = await folder.getFileHandle('out.zip', { create: true });
  await zip([file, { name: 'a.txt', data: 'text' }], await output.createWritable());
  await zip(folder, new WritableStream<Uint8Array>());
  await unzip(file, folder, { overwrite: true });
  const reader = await ZipReader.open(new URL('a.zip', location.href));
  await transfer(file.stream(), await output.createWritable());
  const response: Response = await zipResponse(file, { request });
  // @ts-expect-error Node's missing types must not turn a source into `any`.
  await unzipBytes(5);
  return [
    new Blob([archive, ...(await unzipBytes(file)).values()]),
    new Response(await reader.entries[0]?.bytes({ start: -10 })),
    new Response(reader.entries[0]?.stream()),
    await entryResponse(reader.get('a.mp4'), { request }),
    response,
  ];
}
