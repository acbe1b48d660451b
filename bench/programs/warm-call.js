// Times a call that is too short to be timed alone, once the engine has compiled it.
const WARM_UP_MILLISECONDS = 1000;
const MEASURED_MILLISECONDS = 400;

async function repeatFor(milliseconds, call) {
  const start = performance.now();
  for (let calls = 1; ; calls++) {
    const result = await call();
    const elapsed = performance.now() - start;
    if (elapsed >= milliseconds) return { result, callMilliseconds: elapsed / calls };
  }
}

/** Returns the last `result`, and the mean time as `callMilliseconds`. */
export async function timeWarmCall(call) {
  await repeatFor(WARM_UP_MILLISECONDS, call);
  return repeatFor(MEASURED_MILLISECONDS, call);
}
