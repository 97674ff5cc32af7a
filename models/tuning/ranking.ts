/** Items in order of loss, lowest first. Of two with the same loss, the one added first leads. */
export class Ranking<Item> {
  readonly losses: number[] = [];
  readonly items: Item[] = [];

  get size(): number {
    return this.items.length;
  }

  /** How many have a loss below `loss`, or also equal to it. */
  private count(loss: number, withEqual: boolean): number {
    let [low, high] = [0, this.size];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.losses[middle] < loss || (withEqual && this.losses[middle] === loss)) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** The place that a newcomer with this loss would take, counting from 0. */
  placeFor(loss: number): number {
    return this.count(loss, true);
  }

  /** −1 if it is not there. */
  placeOf(item: Item, loss: number): number {
    return this.items.indexOf(item, this.count(loss, false));
  }

  add(item: Item, loss: number): void {
    const place = this.placeFor(loss);
    this.losses.splice(place, 0, loss);
    this.items.splice(place, 0, item);
  }

  remove(item: Item, loss: number): void {
    const place = this.placeOf(item, loss);
    if (place < 0) return;
    this.losses.splice(place, 1);
    this.items.splice(place, 1);
  }

  /** With linear interpolation between neighbours. */
  quantile(share: number): number {
    const position = share * (this.size - 1);
    const below = this.losses[Math.floor(position)];
    return below + (position % 1) * (this.losses[Math.ceil(position)] - below);
  }
}
