// Serves a folder with nginx, and counts the body bytes that it sends.
import { startNginx } from '../../test/support/nginx.js';
import { run } from './processes.js';

/** Lends `{ origin, takeBytesSent }` to `use`. The count is of all responses since it was last taken, also of errors. */
export async function withNginx(root, use) {
  let stop;
  const after = (step) => {
    stop = step;
  };
  try {
    const { origin, requests } = await startNginx({ after }, root, 'location = /ready { return 204; }');
    let counted = 0;
    async function takeBytesSent() {
      // nginx is one process, so once it has answered this, it has logged the responses that ended before.
      await run(['curl', '-fsS', '--noproxy', '127.0.0.1', `${origin}/ready`]);
      const fresh = requests().slice(counted);
      counted += fresh.length;
      return fresh.reduce((sum, { bytesSent }) => sum + bytesSent, 0);
    }
    return await use({ origin, takeBytesSent });
  } finally {
    await stop?.();
  }
}
