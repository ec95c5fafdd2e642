//! The two promises: what users stored with a release still opens, and their programs still work.

mod program;
mod stored;
mod types;
