//! The program's allocator: mimalloc, which is fast for nodes, and the system's for large blocks.
//!
//! mimalloc copies a large vector each time that it grows, and keeps the old pages for a while. The
//! system moves the pages instead.

use std::alloc::{GlobalAlloc, Layout, System};

use mimalloc::MiMalloc;

const LARGE: usize = 256 << 10;

pub struct Allocator;

#[inline(always)]
fn is_large(size: usize) -> bool {
    size >= LARGE
}

/// mimalloc sets 1 GiB of addresses aside before `main`, and under `ulimit -v` the large blocks need
/// them. Its variable for that is read as early, so a capped process starts again with it.
#[cfg(target_os = "linux")]
pub fn restart_if_capped() {
    use std::os::unix::process::CommandExt;

    use nix::sys::resource::{RLIM_INFINITY, Resource, getrlimit};

    const RESERVE: &str = "MIMALLOC_ARENA_RESERVE";
    if getrlimit(Resource::RLIMIT_AS).is_ok_and(|(cap, _)| cap != RLIM_INFINITY)
        && std::env::var_os(RESERVE).is_none()
        && let Ok(program) = std::env::current_exe()
    {
        let mut words = std::env::args_os();
        let name = words.next().unwrap_or_default();
        // If it fails, this process goes on with less room.
        _ = std::process::Command::new(program).arg0(name).args(words).env(RESERVE, "128MiB").exec();
    }
}

/// Asks for huge pages, as faults on small ones take a tenth of the time of a large file.
#[cfg_attr(not(target_os = "linux"), expect(unused_variables))]
fn advised(block: *mut u8, size: usize) -> *mut u8 {
    #[cfg(target_os = "linux")]
    if let Some(page) =
        std::ptr::NonNull::new(block.map_addr(|address| address & !4095)).filter(|_| size >= 3 << 20)
    {
        use nix::sys::mman::{MmapAdvise, madvise};
        // SAFETY: this advice changes no byte, and the block works as well if it is refused.
        _ = unsafe {
            madvise(page.cast(), block.addr() - page.addr().get() + size, MmapAdvise::MADV_HUGEPAGE)
        };
    }
    block
}

// SAFETY: a block's size alone picks its allocator, and callers give the same size back. Each call
// passes its own caller's guarantees on unchanged.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        unsafe {
            if is_large(layout.size()) {
                advised(System.alloc(layout), layout.size())
            } else {
                MiMalloc.alloc(layout)
            }
        }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        unsafe {
            if is_large(layout.size()) { System.alloc_zeroed(layout) } else { MiMalloc.alloc_zeroed(layout) }
        }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe {
            if is_large(layout.size()) {
                System.dealloc(block, layout)
            } else {
                MiMalloc.dealloc(block, layout)
            }
        }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        match (is_large(layout.size()), is_large(size)) {
            (true, true) => unsafe { advised(System.realloc(block, layout, size), size) },
            (false, false) => unsafe { MiMalloc.realloc(block, layout, size) },
            // SAFETY: the caller vouches for the new layout, and both blocks hold the bytes that are copied.
            _ => unsafe {
                let moved = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
                if !moved.is_null() {
                    moved.copy_from_nonoverlapping(block, layout.size().min(size));
                    self.dealloc(block, layout);
                }
                moved
            },
        }
    }
}
