// Compiles kernel/ to WebAssembly.
import asc from 'assemblyscript/asc';

export async function buildKernel() {
  let binary;
  const { error, stderr } = await asc.main(['kernel/index.ts', '--outFile', 'kernel.wasm', '--runtime', 'stub'], {
    writeFile: (_name, contents) => {
      binary = contents;
    },
  });
  if (error) throw new Error(`${error.message}\n${stderr}`);
  return binary;
}
