//! What the command adds to a checkpoint, so that `--resume` needs nothing else.

use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use isoerg_core::{Builder, Checkpoint, Integrator};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::record::{Record, Zeros};
use crate::failure::{Failure, require};
use crate::files;
use crate::options::Options;
use crate::problem::Problem;
use crate::table::Mark;

const FORMAT: &str = "isoerg-run";
const VERSION: u64 = 1;
const DEFAULT_INTERVAL: Duration = Duration::from_secs(5);
/// By default, the run works at least this many times as long as a checkpoint takes.
const WORK_PER_SAVE: u32 = 50;

#[derive(Deserialize)]
struct Header {
    format: String,
    version: u64,
}

#[derive(Serialize, Deserialize)]
struct Attachment<'a> {
    format: Cow<'a, str>,
    version: u64,
    problem: Cow<'a, Problem>,
    every: Option<f64>,
    checkpoint_every: Option<f64>,
    history: Cow<'a, History>,
}

/// What has been put out so far.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct History {
    pub(super) trajectory: Option<Place>,
    pub(super) events: Option<Place>,
    /// The time of the trajectory's last row.
    pub(super) last_row: Option<f64>,
    pub(super) backward: bool,
    pub(super) zeros: Zeros,
}

impl History {
    /// Whether going from `now` to `until` would put a file's rows out of order.
    pub(super) fn is_reversed_by(&self, now: f64, until: f64) -> bool {
        let continues = self.trajectory.is_some() || self.events.is_some();
        continues
            && if self.backward {
                until > now
            } else {
                until < now
            }
    }
}

/// Where a CSV is, and how much of it belongs to the checkpoint.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Place {
    path: PathBuf,
    /// From the checkpoint's directory, if the file is in or below it. This comes first, so that
    /// a copied directory goes on with its own file.
    relative: Option<PathBuf>,
    mark: Mark,
}

impl Place {
    pub(super) fn new(path: &Path, mark: Mark, checkpoint: &Path) -> Self {
        let path = files::resolve(path);
        let relative = path
            .strip_prefix(directory(checkpoint))
            .ok()
            .map(Path::to_path_buf);
        Self {
            path,
            relative,
            mark,
        }
    }

    pub(super) fn mark(&self) -> Mark {
        self.mark
    }

    /// Settles which file to write. Returns the place if that file is to be continued.
    fn find(
        self,
        option: &str,
        given: &mut Option<PathBuf>,
        checkpoint: &Path,
    ) -> Result<Option<Self>, Failure> {
        let beside = self
            .relative
            .as_ref()
            .map(|relative| directory(checkpoint).join(relative));
        let stored = beside
            .filter(|path| path.exists())
            .unwrap_or_else(|| self.path.clone());
        let path = given.get_or_insert_with(|| stored.clone());
        if self.mark.begins(path) {
            return Ok(Some(self));
        }
        let fault = if path.exists() {
            "has changed since the checkpoint"
        } else {
            "is missing"
        };
        let message = format_args!(
            "{} {fault}: give {option} with the file's new name, or with a new file for the rest",
            path.display()
        );
        require(!files::is_same(path, &stored), message).map(|()| None)
    }
}

fn directory(file: &Path) -> PathBuf {
    let mut path = files::resolve(file);
    path.pop();
    path
}

/// Writes the checkpoints of a run.
pub(super) struct Saver<'a> {
    path: &'a Path,
    options: &'a Options,
    /// When the last one was finished, and how long it took.
    last: Option<(Instant, Duration)>,
}

impl<'a> Saver<'a> {
    pub(super) fn new(options: &'a Options) -> Result<Option<Self>, Failure> {
        let Some(path) = &options.checkpoint else {
            return Ok(None);
        };
        files::require_replaceable(path)?;
        for table in options.output.iter().chain(&options.event_output) {
            let message = format_args!(
                "a checkpoint cannot hold the path {}, which is not Unicode",
                table.display()
            );
            require(files::resolve(table).to_str().is_some(), message)?;
        }
        Ok(Some(Self {
            path,
            options,
            last: None,
        }))
    }

    pub(super) fn interval(&self) -> Duration {
        match self.options.checkpoint_every {
            Some(seconds) => Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX),
            None => DEFAULT_INTERVAL.max(
                self.last
                    .map_or(Duration::ZERO, |last| last.1 * WORK_PER_SAVE),
            ),
        }
    }

    pub(super) fn is_due(&self) -> bool {
        self.last
            .is_none_or(|(finished, _)| finished.elapsed() >= self.interval())
    }

    /// The rows reach the disk first: whenever the process dies, a CSV is at least as long as
    /// its checkpoint says.
    pub(super) fn save(&mut self, run: &Integrator, record: &mut Record) -> Result<(), Failure> {
        let began = Instant::now();
        let attachment = Attachment {
            format: FORMAT.into(),
            version: VERSION,
            problem: Cow::Borrowed(&self.options.problem),
            every: self.options.every,
            checkpoint_every: self.options.checkpoint_every,
            history: Cow::Borrowed(record.secure(self.path)?),
        };
        let text =
            serde_json::to_string(&attachment).map_err(|error| Failure::Run(error.to_string()))?;
        run.checkpoint().with_attachment(text).save(self.path)?;
        self.last = Some((Instant::now(), began.elapsed()));
        Ok(())
    }
}

/// A checkpoint that the command wrote.
pub(super) struct Resumed {
    checkpoint: Checkpoint,
    earlier: Problem,
    history: History,
}

impl Resumed {
    /// Reads it, and completes `options` with those that it holds.
    pub(super) fn load(path: &Path, options: &mut Options) -> Result<Self, Failure> {
        let checkpoint = Checkpoint::load(path).map_err(Failure::input)?;
        let attachment =
            read(checkpoint.attachment()).map_err(|failure| failure.about(path.display()))?;
        let (earlier, mut history) = (
            attachment.problem.into_owned(),
            attachment.history.into_owned(),
        );
        options.problem = options.problem.clone().over(earlier.clone());
        require_unchanged(&earlier, &options.problem)?;
        options.every = options.every.or(attachment.every);
        options.checkpoint_every = options.checkpoint_every.or(attachment.checkpoint_every);
        options.checkpoint.get_or_insert_with(|| path.into());
        for (place, option, given) in [
            (&mut history.trajectory, "--output", &mut options.output),
            (
                &mut history.events,
                "--event-output",
                &mut options.event_output,
            ),
        ] {
            *place = place
                .take()
                .map(|place| place.find(option, given, path))
                .transpose()?
                .flatten();
        }
        options.check()?;
        Ok(Self {
            checkpoint,
            earlier,
            history,
        })
    }

    pub(super) fn resume<'a>(
        self,
        builder: Builder<'a>,
        problem: &Problem,
    ) -> Result<(Integrator<'a>, History), Failure> {
        let mut run = builder.resume(&self.checkpoint)?;
        match (problem.step, problem.tolerance) {
            same if same == (self.earlier.step, self.earlier.tolerance) => {}
            (Some(step), _) => run.set_step(step)?,
            (_, Some(tolerance)) => run.set_tolerance(tolerance)?,
            (None, None) => {}
        }
        Ok((run, self.history))
    }
}

fn read(text: &str) -> Result<Attachment<'static>, Failure> {
    let header = serde_json::from_str(text)
        .ok()
        .filter(|header: &Header| header.format == FORMAT);
    let foreign =
        "this checkpoint does not hold its system: only the program that wrote it can resume it";
    let version = header.ok_or_else(|| Failure::input(foreign))?.version;
    require(
        version == VERSION,
        format_args!(
            "the run has version {version}, but this release reads only version {VERSION}"
        ),
    )?;
    serde_json::from_str(text)
        .map_err(|error| Failure::Input(format!("the checkpoint is damaged: {error}")))
}

/// The first command may be repeated beside `--resume`, but it may not describe another run.
fn require_unchanged(earlier: &Problem, now: &Problem) -> Result<(), Failure> {
    let changeable = Problem {
        until: now.until,
        step: now.step,
        tolerance: now.tolerance,
        ..Problem::default()
    };
    let (earlier, now) = (json!(changeable.over(earlier.clone())), json!(now));
    let mut fields = now.as_object().into_iter().flatten();
    match fields.find(|(name, value)| earlier[name] != **value) {
        None => Ok(()),
        Some((name, _)) => Err(Failure::Input(format!(
            "--{} is not as in the checkpoint: a resumed run can change only its end, its step or tolerance, and its outputs",
            name.replace('_', "-")
        ))),
    }
}
