// The child's side of a supervised process. The parent's side is child.ts.
import type { Socket } from 'node:net';

export function sendToParent<Message>(message: Message): void {
  // The callback keeps a closed channel from being reported as a crash: the parent is gone, and so will we be.
  process.send?.(message, undefined, undefined, () => {});
}

/** From here on, only the parent ends this process: by a message, by a kill, or by its own death. */
export function listenToParent<Message>(onMessage: (message: Message, socket?: Socket) => unknown): void {
  process.on('message', (message, socket) => onMessage(message as Message, socket as Socket | undefined));
  // Exiting in an orderly way could wait on native threads.
  process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
  // A terminal or a service manager signals the whole process group, which must not cut the parent's drain short.
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => {});
}
