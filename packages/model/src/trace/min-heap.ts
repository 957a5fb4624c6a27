/** A binary heap, whose top is the item that `isBefore` every other. */
export class MinHeap<Item> {
  private readonly items: Item[] = [];

  constructor(private readonly isBefore: (a: Item, b: Item) => boolean) {}

  get top(): Item | undefined {
    return this.items[0];
  }

  push(item: Item): void {
    const { items } = this;
    let at = items.length;
    for (; at > 0 && this.isBefore(item, items[(at - 1) >> 1] as Item); at = (at - 1) >> 1) {
      items[at] = items[(at - 1) >> 1] as Item;
    }
    items[at] = item;
  }

  pop(): void {
    const { items } = this;
    const last = items.pop() as Item;
    if (items.length === 0) return;
    let at = 0;
    for (let child = 1; child < items.length; child = 2 * at + 1) {
      if (child + 1 < items.length && this.isBefore(items[child + 1] as Item, items[child] as Item)) child++;
      if (!this.isBefore(items[child] as Item, last)) break;
      items[at] = items[child] as Item;
      at = child;
    }
    items[at] = last;
  }
}
