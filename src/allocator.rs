//! Lays long arrays where vector instructions read them fastest: at the start of a cache line, and
//! each at another place in a page. The system's allocator puts them all 16 bytes into a page, where
//! every vector lies across two lines and all arrays compete for the same sets of the cache. The
//! longest ask for huge pages, which spare them most of their page faults.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering};

const LINE: usize = 64;
const PAGE: usize = 4096;

/// The alignment that the system gives, and so the most that a block can keep when it is moved.
const PLAIN: usize = 16;

/// The places in a page are taken in turn, so many lines apart.
const STAGGER: usize = 9;
static TURN: AtomicUsize = AtomicUsize::new(0);

pub struct Staggered;

/// The bytes that are asked for besides those of `layout`.
fn slack(layout: Layout) -> usize {
    match layout.size() {
        _ if layout.align() > PLAIN => 0,
        size if size >= 16 * PAGE => PAGE,
        size if size >= PAGE => LINE,
        _ => 0,
    }
}

fn padded(layout: Layout) -> Option<Layout> {
    Layout::from_size_align(layout.size().checked_add(slack(layout))?, PLAIN).ok()
}

/// Linux may be set to give huge pages only on request.
#[cfg(target_os = "linux")]
fn ask_for_huge_pages(block: *mut u8, size: usize) {
    const HUGE_PAGE: usize = 2 << 20;
    if size >= HUGE_PAGE {
        let lead = block.addr() % PAGE;
        // SAFETY: this advice changes no contents, and it does no harm if it is refused.
        unsafe {
            libc::madvise(
                block.wrapping_sub(lead).cast(),
                size + lead,
                libc::MADV_HUGEPAGE,
            )
        };
    }
}

#[cfg(not(target_os = "linux"))]
fn ask_for_huge_pages(_block: *mut u8, _size: usize) {}

/// # Safety
/// `get` must allocate as `GlobalAlloc` does.
unsafe fn place(layout: Layout, get: impl Fn(Layout) -> *mut u8) -> *mut u8 {
    let slack = slack(layout);
    if slack == 0 {
        return get(layout);
    }
    let block = padded(layout).map_or(std::ptr::null_mut(), get);
    if block.is_null() {
        return block;
    }
    ask_for_huge_pages(block, layout.size());
    let wanted = TURN.fetch_add(STAGGER * LINE, Ordering::Relaxed);
    let shift = slack - block.addr().wrapping_sub(wanted) % slack;
    // SAFETY: `shift` is a multiple of `PLAIN`, from that up to `slack`. So the array lies within
    // the block, with room for a number before it.
    unsafe {
        let array = block.add(shift);
        array.cast::<usize>().sub(1).write(shift);
        array
    }
}

/// # Safety
/// `array` must come from `place`, with some slack.
unsafe fn shift_of(array: *mut u8) -> usize {
    unsafe { array.cast::<usize>().sub(1).read() }
}

// SAFETY: every block comes from the system and goes back to it, at the same address and with the
// same layout, since `slack` depends on the layout alone.
unsafe impl GlobalAlloc for Staggered {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        unsafe { place(layout, |layout| System.alloc(layout)) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        unsafe { place(layout, |layout| System.alloc_zeroed(layout)) }
    }

    unsafe fn dealloc(&self, array: *mut u8, layout: Layout) {
        match padded(layout) {
            Some(padded) if slack(layout) > 0 => unsafe {
                System.dealloc(array.sub(shift_of(array)), padded)
            },
            _ => unsafe { System.dealloc(array, layout) },
        }
    }

    unsafe fn realloc(&self, array: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        let new = Layout::from_size_align(size, layout.align()).ok();
        let Some(((new, old_block), new_block)) = new.zip(padded(layout)).zip(new.and_then(padded))
        else {
            return std::ptr::null_mut();
        };
        unsafe {
            if slack(new) != slack(layout) {
                let moved = self.alloc(new);
                if !moved.is_null() {
                    moved.copy_from_nonoverlapping(array, size.min(layout.size()));
                    self.dealloc(array, layout);
                }
                return moved;
            }
            if slack(layout) == 0 {
                return System.realloc(array, layout, size);
            }
            let shift = shift_of(array);
            let block = System.realloc(array.sub(shift), old_block, new_block.size());
            if block.is_null() {
                block
            } else {
                block.add(shift)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    /// This is the tests' allocator too.
    #[test]
    fn long_arrays_start_a_line_and_keep_their_values_as_they_grow_and_shrink() {
        for length in [512, 513, 8191, 8192, 100_000] {
            let zeros = vec![0.0_f64; length];
            assert!(zeros.as_ptr().addr().is_multiple_of(64));
            assert!(zeros.iter().all(|&zero| zero == 0.0));
        }
        let mut numbers = vec![];
        for number in 0..300_000_u32 {
            numbers.push(number);
        }
        for length in [200_000, 20_000, 3000, 1024, 7] {
            numbers.truncate(length as usize);
            numbers.shrink_to_fit();
            assert!(numbers.iter().copied().eq(0..length));
        }
    }
}
