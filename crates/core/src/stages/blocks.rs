//! Products with a square table, compiled for each number of vectors in a row over the nodes.

use crate::simd::{Task, Vector, strided};
use crate::system::Layout;

/// Like [`Task`], for work that also wants the number `B` of blocks as a constant.
pub(crate) trait Blocked {
    type Output;

    /// Must be `#[inline(always)]`.
    fn run<V: Vector, const B: usize>(self) -> Self::Output;
}

struct With<T, const B: usize>(T);

impl<T: Blocked, const B: usize> Task for With<T, B> {
    type Output = T::Output;

    #[inline(always)]
    fn run<V: Vector>(self) -> T::Output {
        // Only the pairs that make one of the table widths are worth compiling.
        if const { B * V::LANES <= 64 && B * V::LANES != 12 } {
            self.0.run::<V, B>()
        } else {
            unreachable!("no table has {B} blocks of {} lanes", V::LANES)
        }
    }
}

#[inline(always)]
pub(crate) fn dispatch<T: Blocked>(layout: Layout, task: T) -> T::Output {
    let register = layout.register;
    match layout.blocks {
        1 => register.dispatch(With::<T, 1>(task)),
        2 => register.dispatch(With::<T, 2>(task)),
        3 => register.dispatch(With::<T, 3>(task)),
        4 => register.dispatch(With::<T, 4>(task)),
        6 => register.dispatch(With::<T, 6>(task)),
        8 => register.dispatch(With::<T, 8>(task)),
        12 => register.dispatch(With::<T, 12>(task)),
        _ => register.dispatch(With::<T, 16>(task)),
    }
}

/// The independent sums that it takes to keep the multipliers busy.
const BUSY: usize = 8;
const MOST_CHAINS: usize = 4;

/// The widest table whose product is written out in full.
const UNROLLED: usize = 16;

/// A square `table` times `R` rows of `values`, which has `rows` vectors in each block.
/// Two at once share the loads of the table, which would otherwise be the bottleneck.
#[inline(always)]
pub(crate) fn product<V: Vector, const B: usize, const R: usize>(
    table: &[V],
    values: &[V],
    rows: usize,
    chosen: [usize; R],
) -> [[V; B]; R] {
    let chains = (BUSY / (B * R)).clamp(1, MOST_CHAINS.min(V::LANES * B / 4));
    // Adding −0 changes nothing, so the compiler can leave it out.
    let mut sums = [[[V::from(-0.0); B]; R]; MOST_CHAINS];
    let mut sources = [[&values[0]; B]; R];
    for (sources, row) in sources.iter_mut().zip(chosen) {
        *sources = strided(values, rows, row);
    }
    if B * V::LANES <= UNROLLED {
        // No loop, which the compiler would keep for ARM, with its sums and sources set up in memory.
        let table = &table[..B * B * V::LANES];
        let columns = |block: usize| &table[block * B * V::LANES..][..B * V::LANES];
        add_block(&mut sums[..chains], columns(0), &sources, 0);
        if B > 1 {
            add_block(&mut sums[..chains], columns(1), &sources, 1);
        }
        if B > 2 {
            add_block(&mut sums[..chains], columns(2), &sources, 2);
        }
        if B > 3 {
            add_block(&mut sums[..chains], columns(3), &sources, 3);
        }
    } else {
        // The table's own length keeps this a loop. Unrolled, it would spill its operands.
        for (block, columns) in (0..B).zip(table.chunks_exact(B * V::LANES)) {
            add_block(&mut sums[..chains], columns, &sources, block);
        }
    }
    for (into, from) in [(0, 1), (2, 3), (0, 2)] {
        if from < chains {
            let other = sums[from];
            for (sum, other) in sums[into]
                .as_flattened_mut()
                .iter_mut()
                .zip(other.as_flattened())
            {
                *sum += *other;
            }
        }
    }
    sums[0]
}

/// Adds the `columns` times one `block` of each row of `sources`. The `chains` take turns.
#[inline(always)]
fn add_block<V: Vector, const B: usize, const R: usize>(
    chains: &mut [[[V; B]; R]],
    columns: &[V],
    sources: &[[&V; B]; R],
    block: usize,
) {
    for (lane, column) in columns.chunks_exact(B).enumerate() {
        let mut values = [V::from(0.0); R];
        for (value, sources) in values.iter_mut().zip(sources) {
            *value = sources[block].spread(lane);
        }
        // Each entry is done with at once, or twelve sums would not fit sixteen registers.
        for (place, entry) in column.iter().enumerate() {
            for (sum, &value) in chains[lane % chains.len()].iter_mut().zip(&values) {
                sum[place] = entry.mul_add(value, sum[place]);
            }
        }
    }
}

/// The leading columns of a `table`, each of `B` vectors, times as many `values`.
#[inline(always)]
pub(crate) fn combination<V: Vector, const B: usize>(table: &[V], values: &[f64]) -> [V; B] {
    let (columns, mut sums) = (table.as_chunks::<B>().0, [[V::from(0.0); B]; 2]);
    let (pairs, rest) = values.as_chunks::<2>();
    for (columns, pair) in columns.as_chunks::<2>().0.iter().zip(pairs) {
        for (chain, (column, &value)) in columns.iter().zip(pair).enumerate() {
            for (sum, entry) in sums[if B > MOST_CHAINS { 0 } else { chain }]
                .iter_mut()
                .zip(column)
            {
                *sum = entry.mul_add(value.into(), *sum);
            }
        }
    }
    let [mut total, other] = sums;
    for block in 0..B {
        total[block] += other[block];
        if let [last] = *rest {
            total[block] = columns[values.len() - 1][block].mul_add(last.into(), total[block]);
        }
    }
    total
}
