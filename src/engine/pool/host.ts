// What the pool needs from a runtime: threads, timers and file access. Each platform gives one `Host`.
import type { JobFiles } from './job.js';
import type { Reply, Request } from './messages.js';

export interface Thread {
  post(request: Request, moved: ArrayBuffer[]): void;
  /** Whether the thread keeps the process alive. */
  hold(held: boolean): void;
  stop(): void;
}

export interface ThreadEvents {
  reply(reply: Reply): void;
  /** The thread has ended, and holds no file open any more. */
  exit(cause: unknown): void;
}

export interface Host {
  readonly files: JobFiles;
  /** Set where a promise or timer of one request must not serve another, as on Cloudflare. Calls then share no pool. */
  readonly isolatesRequests?: boolean;
  /** Set where there are no threads to start, so that working on the calling thread deserves no warning. */
  readonly lacksThreads?: boolean;
  startThread(events: ThreadEvents): Thread;
  /** Calls back once the event loop has had a turn. */
  defer(callback: () => void): void;
  /** Calls back after a delay, without keeping the process alive. Returns a function that cancels. */
  later(callback: () => void, milliseconds: number): () => void;
  warn(message: string): void;
}
