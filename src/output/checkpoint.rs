//! What a run needs to go on after it was stopped.
//!
//! The *journal* gains each batch of years' records as it comes. Now and then the *checkpoint* is
//! replaced, in one step, by the sums over the years so far and the length and hash of the journal up
//! to there. Whatever follows in the journal is dropped when the run resumes.

use std::fs::{self, File};
use std::io::{self, BufReader, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::error::{Error, Place, Result};
use crate::simulation::{Sums, YearRecord};

pub const CHECKPOINT: &str = "checkpoint";
const JOURNAL: &str = "journal";
/// The first comes after the shortest wait, and each later one after twice the wait before.
const WAITS: [Duration; 2] = [Duration::from_secs(1), Duration::from_secs(30)];

/// What must be the same for a run to go on: each part's name in messages, and its value.
pub type Inputs = Vec<(String, String)>;

#[derive(Default, Serialize, Deserialize)]
struct Head {
    inputs: Inputs,
    journal_bytes: u64,
    journal_sha256: Vec<u8>,
}

pub struct Checkpoints {
    folder: PathBuf,
    head: Head,
    journal: File,
    hash: Sha256,
    wait: Duration,
    due: Instant,
}

/// The years of an earlier run.
pub struct Earlier {
    pub sums: Sums,
    journal: io::Take<BufReader<File>>,
    path: PathBuf,
}

impl Checkpoints {
    /// Goes on from the checkpoint in `folder` if asked to and there is one. Otherwise that is dropped.
    pub fn open(folder: &Path, inputs: Inputs, resumes: bool) -> Result<(Self, Option<Earlier>)> {
        let (path, journal_path) = (folder.join(CHECKPOINT), folder.join(JOURNAL));
        let (mut head, mut hash, mut earlier) =
            (Head { inputs, ..Head::default() }, Sha256::new(), None);
        if resumes && path.exists() {
            let refuse = |cause: String| {
                Error::from(
                    Place::whole(path.display())
                        .fault(format!("{cause}; run without --resume to start again")),
                )
            };
            let damaged = || refuse("is damaged".to_owned());
            let bytes =
                fs::read(&path).map_err(|error| refuse(format!("cannot be read: {error}")))?;
            let (body, _) = bytes
                .split_last_chunk::<32>()
                .filter(|(body, hash)| Sha256::digest(body)[..] == hash[..])
                .ok_or_else(damaged)?;
            let (found, rest): (Head, _) =
                postcard::take_from_bytes(body).map_err(|_| damaged())?;
            if let Some((part, _)) = head
                .inputs
                .iter()
                .chain(&found.inputs)
                .find(|part| head.inputs.contains(part) != found.inputs.contains(part))
            {
                return Err(refuse(format!(
                    "the inputs have changed since it was written ({part})"
                )));
            }
            let journal = || {
                Ok::<_, io::Error>(
                    BufReader::new(File::open(&journal_path)?).take(found.journal_bytes),
                )
            };
            hash_all(journal(), &mut hash)
                .ok()
                .filter(|()| hash.clone().finalize()[..] == found.journal_sha256[..])
                .ok_or_else(damaged)?;
            let sums = postcard::from_bytes(rest).map_err(|_| damaged())?;
            earlier = Some(Earlier {
                sums,
                journal: journal().map_err(|_| damaged())?,
                path: journal_path.clone(),
            });
            head = found;
        } else if path.exists() {
            fs::remove_file(&path).map_err(Error::writing(&path))?;
        }
        let reopen = || {
            let mut journal =
                File::options().create(true).write(true).truncate(false).open(&journal_path)?;
            journal
                .set_len(head.journal_bytes)
                .and_then(|()| journal.seek(io::SeekFrom::End(0)))?;
            Ok::<_, io::Error>(journal)
        };
        let journal = reopen().map_err(Error::writing(&journal_path))?;
        Ok((
            Self {
                folder: folder.to_owned(),
                head,
                journal,
                hash,
                wait: WAITS[0],
                due: Instant::now() + WAITS[0],
            },
            earlier,
        ))
    }

    pub fn add(&mut self, records: &[YearRecord]) -> Result<()> {
        let body = postcard::to_stdvec(records).expect("records can be encoded");
        for part in [&(body.len() as u64).to_le_bytes()[..], &body] {
            self.journal.write_all(part).map_err(Error::writing(&self.folder.join(JOURNAL)))?;
            self.hash.update(part);
            self.head.journal_bytes += part.len() as u64;
        }
        Ok(())
    }

    pub fn is_due(&self) -> bool {
        Instant::now() >= self.due
    }

    /// `sums` are over the years that have been added.
    pub fn save(&mut self, sums: &Sums) -> Result<()> {
        let (path, next) = (self.folder.join(CHECKPOINT), self.folder.join("next-checkpoint"));
        self.head.journal_sha256 = self.hash.clone().finalize().to_vec();
        let body = postcard::to_stdvec(&(&self.head, sums)).expect("sums can be encoded");
        let write = || {
            let mut file = File::create(&next)?;
            file.write_all(&body).and_then(|()| file.write_all(&Sha256::digest(&body)))?;
            file.sync_data().and_then(|()| self.journal.sync_data())?;
            fs::rename(&next, &path)
        };
        write().map_err(Error::writing(&path))?;
        self.wait = WAITS[1].min(2 * self.wait);
        self.due = Instant::now() + self.wait;
        Ok(())
    }
}

fn hash_all(file: io::Result<impl Read>, hash: &mut Sha256) -> io::Result<()> {
    let (mut file, mut buffer) = (file?, vec![0; 1 << 16]);
    loop {
        match file.read(&mut buffer)? {
            0 => return Ok(()),
            length => hash.update(&buffer[..length]),
        }
    }
}

impl Earlier {
    /// The next batch of years.
    pub fn next_batch(&mut self) -> Result<Option<Vec<YearRecord>>> {
        let mut read = || {
            let (mut length, mut body) = ([0; 8], Vec::new());
            self.journal.read_exact(&mut length)?;
            (&mut self.journal).take(u64::from_le_bytes(length)).read_to_end(&mut body)?;
            postcard::from_bytes(&body).map_err(io::Error::other)
        };
        match read() {
            Err(error)
                if error.kind() == io::ErrorKind::UnexpectedEof && self.journal.limit() == 0 =>
            {
                Ok(None)
            }
            batch => batch.map(Some).map_err(|error| {
                Place::whole(self.path.display()).fault(format!("cannot be read: {error}")).into()
            }),
        }
    }
}
