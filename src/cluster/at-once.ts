// Works through a list with several requests under way.

/** Runs `work` for every item, at most `limit` at a time. After a failure it starts no more. */
export async function forEachAtOnce<Item>(
  items: readonly Item[],
  work: (item: Item, index: number) => Promise<unknown>,
  limit = 16,
): Promise<void> {
  let next = 0;
  const takeTurns = async (): Promise<void> => {
    try {
      for (let index = next++; index < items.length; index = next++) await work(items[index] as Item, index);
    } catch (error) {
      next = items.length;
      throw error;
    }
  };
  await Promise.all(Array.from({ length: limit }, takeTurns));
}
