/** A map for keys that strangers choose. Past `capacity` characters of keys and weights, the oldest entries go. */
export class BoundedCache<Value> {
  readonly #entries = new Map<string, { readonly value: Value; readonly size: number }>();
  readonly #capacity: number;
  #size = 0;

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  get(key: string): Value | undefined {
    return this.#entries.get(key)?.value;
  }

  set(key: string, value: Value, weight = 0): void {
    this.#delete(key);
    const size = key.length + weight;
    // One huge entry must not push out all the rest.
    if (size > this.#capacity / 2) return;
    // A key that was sliced from a request would keep the whole body alive, so a copy is stored.
    this.#entries.set(JSON.parse(JSON.stringify(key)), { value, size });
    this.#size += size;
    for (const oldest of this.#entries.keys()) {
      if (this.#size <= this.#capacity) break;
      this.#delete(oldest);
    }
  }

  #delete(key: string): void {
    this.#size -= this.#entries.get(key)?.size ?? 0;
    this.#entries.delete(key);
  }
}
