//! `isoerg run` from one start.

mod drive;
mod figure;
mod grid;
mod record;
mod saved;
mod summary;

use std::time::Duration;

use isoerg_core::Integrator;

use self::drive::{Driver, Ending};
use self::figure::Sketch;
use self::grid::Grid;
use self::record::Record;
use self::saved::{History, Resumed, Saver};
use self::summary::Summary;
use crate::alarm::{Alarm, TICK};
use crate::console;
use crate::failure::{Failure, require};
use crate::model::Model;
use crate::options::Options;
use crate::problem::Settings;

pub(crate) fn run(mut options: Options) -> Result<(), Failure> {
    let resumed = options
        .resume
        .clone()
        .map(|path| Resumed::load(&path, &mut options))
        .transpose()?;
    let (options, problem) = (&options, &options.problem);
    use_threads(options.threads)?;
    let model = Model::new(problem, &problem.param)?;
    let builder = model.monitored_builder();
    let (mut run, history) = match resumed {
        Some(resumed) => resumed.resume(builder, problem)?,
        None => {
            let (start, settings) = (model.start(problem)?, Settings::new(problem)?);
            problem.end_time(problem.start_time())?;
            (
                settings.apply(builder).start(problem.start_time(), start)?,
                History::default(),
            )
        }
    };
    let until = problem.end_time(run.time())?;
    let grid = grid(options, &run, until, &history)?;
    let saver = Saver::new(options)?;
    let sketch = Sketch::new(options, model.variables(), &run)?;
    let mut record = Record::open(options, &model, history, sketch)?;
    record.begin(&run, until);

    let period = saver.as_ref().map_or(TICK, Saver::interval);
    let alarm = Alarm::start(period.clamp(Duration::from_millis(1), TICK))?;
    let mut driver = Driver::new(until, problem.stop_at.is_empty(), grid, saver, alarm);
    let ending = driver.drive(&mut run, &mut record)?;
    // Whatever cannot be written, the rest is still worth having.
    let written = [
        driver.save(&run, &mut record),
        record.finish(&run),
        record.draw(),
    ];
    let summary = Summary {
        state: run.state(),
        energy: run.energy(),
        report: run.report(),
        variables: model.variables(),
        ending: &ending,
        seconds: driver.seconds(),
        zeros: record.zeros(),
    };
    summary.print(options)?;
    conclude(ending, run.time(), options, written)
}

fn use_threads(threads: Option<usize>) -> Result<(), Failure> {
    if threads.is_none() {
        return Ok(());
    }
    let threads = crate::options::threads(threads);
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build_global();
    pool.map_err(|error| Failure::Run(format!("cannot start {threads} threads: {error}")))
}

/// The times of the rows, if `--every` sets them.
fn grid(
    options: &Options,
    run: &Integrator,
    until: f64,
    history: &History,
) -> Result<Option<Grid>, Failure> {
    let (origin, now) = (options.problem.start_time(), run.time());
    require(
        !history.is_reversed_by(now, until),
        format_args!(
            "the checkpoint is at t = {now:?}, past --until: to run back, give each CSV a new file"
        ),
    )?;
    let horizon = options.problem.horizon(now, until);
    let grid = options
        .every
        .map(|every| Grid::new(origin, every, now, horizon))
        .transpose()?;
    if grid.is_some() && options.output.is_none() && options.resume.is_none() {
        console::note("warning: --every has no effect without --output");
    }
    Ok(grid.filter(|_| options.output.is_some()))
}

fn conclude(
    ending: Ending,
    t: f64,
    options: &Options,
    written: [Result<(), Failure>; 3],
) -> Result<(), Failure> {
    let checkpoint = options.checkpoint.as_ref().filter(|_| written[0].is_ok());
    let ending = match (ending, checkpoint) {
        (Ending::Failed(error), _) => Err(error.into()),
        (Ending::Interrupted, None) => Err(Failure::Run(format!("interrupted at t = {t:?}"))),
        (Ending::Interrupted, Some(path)) => Err(Failure::Run(format!(
            "interrupted at t = {t:?}: go on with --resume {}",
            path.display()
        ))),
        _ => Ok(()),
    };
    let failures = [ending].into_iter().chain(written).filter_map(Result::err);
    let mut messages: Vec<_> = failures.map(|failure| failure.to_string()).collect();
    messages.retain(|message| !message.is_empty());
    messages.dedup();
    if messages.is_empty() {
        Ok(())
    } else {
        Err(Failure::Run(messages.join("\nerror: ")))
    }
}
