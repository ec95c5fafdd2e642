//! Opens the files of one scenario, and gathers their faults so that one pass reports them all.

use std::cell::RefCell;
use std::collections::HashSet;

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
use sha2::{Digest, Sha256};

use super::source::Source;
use crate::error::{Error, Fault, Place, Result};

#[derive(Default)]
pub struct Reader {
    errors: RefCell<Vec<Fault>>,
    warnings: RefCell<Vec<Fault>>,
    hash: RefCell<Sha256>,
}

impl Reader {
    /// Notes an error. Returns `None`, for the value that could not be read.
    pub fn error<T>(&self, place: Place, cause: impl Into<String>) -> Option<T> {
        self.errors.borrow_mut().push(place.fault(cause));
        None
    }

    /// The value, or else notes why there is none.
    pub fn accept<T>(&self, place: Place, found: Result<T, String>) -> Option<T> {
        found.map_or_else(|cause| self.error(place, cause), Some)
    }

    /// Notes an error where no value is at stake.
    pub fn refuse(&self, place: Place, cause: impl Into<String>) {
        self.error::<()>(place, cause);
    }

    pub fn warn(&self, place: Place, cause: impl Into<String>) {
        self.warnings.borrow_mut().push(place.fault(cause));
    }

    /// The text of a file: by its byte-order mark, else UTF-8, else Windows-1252.
    pub fn text(&self, source: &Source) -> Option<String> {
        let bytes = match source.read() {
            Ok(bytes) => bytes,
            Err(error) => {
                return self.error(Place::whole(source), format!("cannot be read: {error}"));
            }
        };
        let unmarked = if str::from_utf8(&bytes).is_ok() { UTF_8 } else { WINDOWS_1252 };
        let encoding = Encoding::for_bom(&bytes).map_or(unmarked, |(marked, _)| marked);
        let text = encoding.decode_with_bom_removal(&bytes).0;
        if text.contains('\0') {
            return self.error(Place::whole(source), "is not a text file; save it as UTF-8");
        }
        if encoding == WINDOWS_1252 {
            self.warn(Place::whole(source), "is not UTF-8, so it is read as Windows-1252");
        }
        Some(text.replace("\r\n", "\n").replace('\r', "\n"))
    }

    /// Adds a system file to the hash of the inputs.
    pub fn hash(&self, source: &Source, text: &str) {
        let name = source.path().file_name().unwrap_or_default().to_string_lossy();
        self.hash.borrow_mut().update(format!("{name}\0{text}\0"));
    }

    pub fn hex_hash(&self) -> String {
        self.hash.borrow().clone().finalize().iter().map(|byte| format!("{byte:02x}")).collect()
    }

    /// The value, unless an error has been noted. A value is missing only after an error.
    pub fn finish<T>(&self, value: Option<T>) -> Result<T> {
        let (mut errors, mut seen) = (self.errors.take(), HashSet::new());
        errors.retain(|fault| seen.insert(fault.to_string()));
        value.filter(|_| errors.is_empty()).ok_or(Error::Input(errors))
    }

    pub fn into_warnings(self) -> Vec<Fault> {
        self.warnings.into_inner()
    }
}
