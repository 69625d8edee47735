import type { HandlerKind, LinkedOperation } from './operation';

/** A run's handlers, by kind and name, oldest first. */
export class HandlerTable {
  private readonly lists = new Map<string, LinkedOperation[]>();
  readonly counts: Record<HandlerKind, number> = { onSignal: 0, onRequest: 0, onQuery: 0 };

  named(kind: HandlerKind, name: string): readonly LinkedOperation[] {
    return this.lists.get(`${kind} ${name}`) ?? [];
  }

  add(handler: LinkedOperation): void {
    const kind = handler.kind as HandlerKind;
    const key = `${kind} ${handler.name}`;
    if (!this.lists.get(key)?.push(handler)) this.lists.set(key, [handler]);
    this.counts[kind]++;
  }

  remove(handler: LinkedOperation): void {
    const kind = handler.kind as HandlerKind;
    const key = `${kind} ${handler.name}`;
    const list = this.lists.get(key)!;
    list.splice(list.indexOf(handler), 1);
    if (list.length === 0) this.lists.delete(key);
    this.counts[kind]--;
  }

  /** Oldest first. */
  all(): LinkedOperation[] {
    return [...this.lists.values()].flat().sort((a, b) => a.op - b.op);
  }
}
