//! The years that a study has simulated, kept in a file so that it can resume.
//!
//! A study is deterministic. So it resumes by starting again, and takes each batch of years from the file
//! if it is there. A batch is found by a hash of all that its years depend on, so a batch of other inputs is
//! never taken. One that is cut off or damaged is dropped, with all that follow it.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::PathBuf;

use girante_engine::simulation::{Sums, YearRecord};
use girante_model::error::{Error, Result};
use sha2::{Digest, Sha256};

pub type Hash = [u8; 32];
/// Some years, with their sums unless the recording is brief.
pub type Batch = (Vec<YearRecord>, Option<Sums>);

pub struct Archive {
    path: PathBuf,
    /// The compressed batches of an earlier attempt, by their keys.
    earlier: HashMap<Hash, Vec<u8>>,
    /// The length of the file up to the end of those.
    sound_bytes: u64,
    /// Opened when the first batch is added.
    file: Option<File>,
}

impl Archive {
    /// Unless it `resumes`, what the file holds is dropped when the first batch is added.
    pub fn open(path: PathBuf, resumes: bool) -> Self {
        let bytes = if resumes { fs::read(&path).unwrap_or_default() } else { Vec::new() };
        let mut earlier = HashMap::new();
        let mut rest = &bytes[..];
        while let Ok(((key, checksum, body), after)) =
            postcard::take_from_bytes::<(Hash, Hash, &[u8])>(rest)
            && checksum == checksum_of(&key, body)
        {
            earlier.insert(key, body.to_vec());
            rest = after;
        }
        Self { path, earlier, sound_bytes: (bytes.len() - rest.len()) as u64, file: None }
    }

    /// Removes what this attempt has written, unless an earlier one has years in it too.
    pub fn discard(self) {
        if self.file.is_some() && self.earlier.is_empty() {
            drop(self.file);
            // A file that stays does no harm, as it is only read on request.
            drop(fs::remove_file(self.path));
        }
    }

    pub fn find(&self, key: &Hash) -> Option<Batch> {
        let bytes = snap::raw::Decoder::new().decompress_vec(self.earlier.get(key)?).ok()?;
        postcard::from_bytes(&bytes).ok()
    }

    pub fn add(&mut self, key: &Hash, batch: &Batch) -> Result<()> {
        let mut write = || {
            let bytes = postcard::to_stdvec(batch).map_err(io::Error::other)?;
            let body = snap::raw::Encoder::new().compress_vec(&bytes)?;
            let entry = (key, checksum_of(key, &body), &body[..]);
            let entry = postcard::to_stdvec(&entry).map_err(io::Error::other)?;
            if self.file.is_none() {
                File::options()
                    .create(true)
                    .write(true)
                    .truncate(false)
                    .open(&self.path)?
                    .set_len(self.sound_bytes)?;
                self.file = Some(File::options().append(true).open(&self.path)?);
            }
            self.file.iter_mut().try_for_each(|file| file.write_all(&entry))
        };
        write().map_err(Error::writing(&self.path))
    }
}

fn checksum_of(key: &Hash, body: &[u8]) -> Hash {
    Sha256::new().chain_update(key).chain_update(body).finalize().into()
}
