export interface QuotaSize {
  /** How much all users together may hold. */
  capacity: number;
  /** How much one user may hold. Keep it below the capacity, so that one user cannot leave the others with nothing. */
  share: number;
}

/**
 * Counts how much of a shared resource each user holds, such as open tails or queued bytes. Use it where a user who has
 * had their share is refused. Where they should wait instead, use a FairQueue.
 */
export class Quota {
  readonly #size: QuotaSize;
  readonly #heldByUser = new Map<string, number>();
  #total = 0;

  constructor(size: QuotaSize) {
    this.#size = size;
  }

  /** Takes `amount` for the user and returns undefined. If it does not fit, takes nothing and names the bound. */
  take(user: string, amount = 1): keyof QuotaSize | undefined {
    const held = this.#heldByUser.get(user) ?? 0;
    if (held + amount > this.#size.share) return "share";
    if (this.#total + amount > this.#size.capacity) return "capacity";
    this.#heldByUser.set(user, held + amount);
    this.#total += amount;
    return undefined;
  }

  release(user: string, amount = 1): void {
    const remaining = (this.#heldByUser.get(user) ?? 0) - amount;
    if (remaining > 0) this.#heldByUser.set(user, remaining);
    else this.#heldByUser.delete(user);
    this.#total -= amount;
  }
}
