// The pool's threads in a browser. A worker starts from a Blob of its source, so no bundler has a file to look for, and
// buffers are transferred, not shared, so the page needs no cross-origin isolation.
import plainSource from 'embedded:web-worker';
import { kernelModule } from '../../engine/codec/kernel.js';
import type { Host, Thread, ThreadEvents } from '../../engine/pool/host.js';
import type { Reply, Request } from '../../engine/pool/messages.js';
import { noJobFiles } from './no-files.js';
import { loadedCiphers } from './primitives.js';
import { defer } from './turns.js';

interface WebWorker {
  onmessage: (event: { data: Reply }) => void;
  onerror: (event: { message?: string; preventDefault(): void }) => void;
  postMessage(message: unknown, moved?: ArrayBuffer[]): void;
  terminate(): void;
}

declare const Worker: new (url: string, options: { name: string }) => WebWorker;

export function createHost(): Host {
  return {
    files: noJobFiles,
    // As in a service worker.
    lacksThreads: typeof Worker === 'undefined',
    startThread: (events) => new WebThread(events),
    defer,
    later(callback, milliseconds) {
      const timer = setTimeout(callback, milliseconds);
      return () => clearTimeout(timer);
    },
    warn: (message) => console.warn(message),
  };
}

/** Workers hold the ciphers only once the page has loaded them. */
const currentSource = (): string => loadedCiphers()?.workerSource ?? plainSource;

const urlOfSource = new Map<string, string>();

function urlOf(source: string): string {
  const url = urlOfSource.get(source) ?? URL.createObjectURL(new Blob([source], { type: 'text/javascript' }));
  urlOfSource.set(source, url);
  return url;
}

/** One thread of the pool. When the ciphers arrive, it lets its worker finish, and goes on with one that has them. */
class WebThread implements Thread {
  readonly #events: ThreadEvents;
  readonly #unsent: [Request, ArrayBuffer[]][] = [];
  #source = currentSource();
  #worker: WebWorker;
  #unanswered = 0;

  constructor(events: ThreadEvents) {
    this.#events = events;
    this.#worker = this.#start();
  }

  post(request: Request, moved: ArrayBuffer[]): void {
    this.#unsent.push([request, moved]);
    this.#send();
  }

  /** Nothing keeps a page alive. */
  hold(): void {}

  stop(): void {
    this.#worker.terminate();
  }

  #send(): void {
    if (this.#unsent.length > 0 && this.#source !== currentSource()) {
      if (this.#unanswered > 0) return;
      this.stop();
      this.#source = currentSource();
      this.#worker = this.#start();
    }
    for (const [request, moved] of this.#unsent.splice(0)) {
      this.#worker.postMessage(request, moved);
      this.#unanswered++;
    }
  }

  #start(): WebWorker {
    const module = kernelModule();
    const worker = new Worker(urlOf(this.#source), { name: 'zipflume' });
    worker.onmessage = ({ data }) => {
      if (data !== 'ready') this.#unanswered--;
      this.#events.reply(data);
      this.#send();
    };
    worker.onerror = (event) => {
      event.preventDefault();
      worker.terminate();
      // A worker that a policy has blocked gives no message.
      this.#events.exit(new Error(event.message || 'the content security policy may lack "worker-src blob:"'));
    };
    worker.postMessage(module);
    return worker;
  }
}
