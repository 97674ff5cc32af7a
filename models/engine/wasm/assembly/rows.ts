/**
 * Moves the rows whose bin has a 0 in `sides` to the front, keeps the order on both sides, and returns how many they
 * are. Each row is written to both sides, since a branch here would be mispredicted half the time.
 */
export function partitionRows(rows: usize, count: i32, column: usize, sides: usize, spare: usize): i32 {
  let left = rows;
  let right = spare;
  for (let at = rows, end = rows + (count << 2); at < end; at += 4) {
    const row = load<usize>(at);
    const step = (load<u8>(sides + load<u8>(column + row)) as usize) << 2;
    store<usize>(left, row);
    store<usize>(right, row);
    left += 4 - step;
    right += step;
  }
  memory.copy(left, spare, right - spare);
  return ((left - rows) >> 2) as i32;
}

export function addToScores(scores: usize, rows: usize, count: i32, value: f32): void {
  for (const end = rows + (count << 2); rows < end; rows += 4) {
    const score = scores + (load<usize>(rows) << 2);
    store<f32>(score, load<f32>(score) + value);
  }
}
