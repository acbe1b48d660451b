// Lets the event loop have a turn. It uses a message, because browsers delay nested timers by 4 ms, and the timers of a
// hidden tab by a second.

interface Port {
  onmessage: (() => void) | null;
  postMessage(message: 0): void;
}

declare const MessageChannel: new () => { port1: Port; port2: Port };

let channel: InstanceType<typeof MessageChannel> | undefined;
const waiting: (() => void)[] = [];

/** Calls back in a task of its own. */
export function defer(callback: () => void): void {
  if (!channel) {
    channel = new MessageChannel();
    channel.port1.onmessage = () => waiting.shift()?.();
  }
  waiting.push(callback);
  channel.port2.postMessage(0);
}
