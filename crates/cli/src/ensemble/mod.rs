//! `isoerg run --starts`: a CSV of starts in, a CSV of ends out.

#[cfg(feature = "mpi")]
mod cluster;
mod columns;
mod decimals;
mod ends;
mod member;
mod spool;
mod starts;

use std::cell::RefCell;
use std::ops::ControlFlow;

#[cfg(feature = "mpi")]
pub(crate) use self::cluster::{Cluster, on_first_rank};
use self::ends::Ends;
use self::member::{Job, Runner};
use self::starts::Starts;
use crate::alarm::{Alarm, TICK};
use crate::failure::{Failure, require};
use crate::options::Options;
use crate::problem::Settings;

/// Roughly what the members that await their turn may take up.
const WINDOW_BYTES: usize = 64 << 20;

pub(crate) fn run(options: &Options, cluster: Option<&Cluster>) -> Result<(), Failure> {
    check(options, cluster.is_some())?;
    let path = options
        .starts
        .as_deref()
        .ok_or_else(|| Failure::input("an ensemble needs --starts"))?;
    let mut starts = Starts::read(path, &options.problem)?;
    let mut job = job(&mut starts, options)?;
    job.threads = job.threads.or(cluster.map(|_| 1));
    // mpirun passes a signal on and then kills, so there is no time to answer it.
    let alarm = if cluster.is_some() {
        Alarm::default()
    } else {
        Alarm::start(TICK)?
    };
    let runner = Runner::new(&job, alarm)?;
    let ends = RefCell::new(Ends::open(
        options,
        &job.columns,
        runner.variables(),
        starts.count(),
    )?);
    let mut unread = None;
    let rows = starts
        .rows()?
        .map_while(|row| row.map_err(|failure| unread = Some(failure)).ok());
    let members = rows.map(|row| ends.borrow_mut().expect(row));
    let deliver = |outcome| -> ControlFlow<()> { ends.borrow_mut().add(outcome) };
    match cluster {
        Some(cluster) => cluster.run(&runner, members, deliver)?,
        None => runner.run(members, deliver)?,
    }
    let concluded = ends.into_inner().finish(options);
    unread.map_or(concluded, Err)
}

fn check(options: &Options, has_cluster: bool) -> Result<(), Failure> {
    let problem = &options.problem;
    let for_one_run = [
        ("--every", options.every.is_some()),
        ("--event", !problem.event.is_empty()),
        ("--event-output", options.event_output.is_some()),
        ("--monitor", !problem.monitor.is_empty()),
        ("--plot", options.plot.is_some()),
        ("--portrait", options.portrait.is_some()),
        ("--checkpoint", options.checkpoint.is_some()),
        ("--resume", options.resume.is_some()),
    ];
    for (name, is_given) in for_one_run {
        require(
            !is_given,
            format_args!("{name} is for a single run: an ensemble writes only each member's end"),
        )?;
    }
    require(
        has_cluster || launched_ranks().is_none_or(|ranks| ranks == 1),
        "this build has no MPI, so every rank would run the whole ensemble: build isoerg-cli with `--features mpi`",
    )
}

/// The job, with the first row that can start as its pattern. A fault of the options shows on
/// any row, and is refused here; a fault of one row's values is only that member's.
fn job(starts: &mut Starts, options: &Options) -> Result<Job, Failure> {
    let (problem, columns) = (options.problem.clone(), starts.columns().to_vec());
    let settings = Settings::new(&options.problem)?;
    let mut job = Job {
        problem,
        columns,
        pattern: Vec::new(),
        threads: options.threads,
    };
    let mut first_failure = None;
    for row in starts.rows()? {
        job.pattern = row?.values;
        match job.rehearse(&settings) {
            Ok(()) => return Ok(job),
            Err(failure @ Failure::Value(_)) => drop(first_failure.get_or_insert(failure)),
            Err(failure) => return Err(failure),
        }
    }
    let empty = || Failure::input("there is no row of starts under the header");
    Err(first_failure.map_or_else(empty, |failure| {
        failure.about("no member can start; the first")
    }))
}

/// The number of ranks, if an MPI launcher started this process.
fn launched_ranks() -> Option<usize> {
    let read = |name| std::env::var(name).ok()?.parse().ok();
    ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE"]
        .into_iter()
        .find_map(read)
}

/// Without MPI there is no cluster.
#[cfg(not(feature = "mpi"))]
pub(crate) enum Cluster {}

#[cfg(not(feature = "mpi"))]
impl Cluster {
    fn run<M, D>(&self, _: &Runner, _: M, _: D) -> Result<(), Failure> {
        match *self {}
    }
}

#[cfg(not(feature = "mpi"))]
pub(crate) fn on_first_rank(
    command: impl FnOnce(Option<&Cluster>) -> Result<(), Failure>,
) -> Result<(), Failure> {
    command(None)
}
