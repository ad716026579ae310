//! One solver at one setting on one orbit, and how it is timed.

use std::cell::OnceCell;
use std::rc::Rc;

use anyhow::{Result, bail};
use cpu_time::ProcessTime;
use serde::Deserialize;

/// What a run is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pass {
    /// Its accuracy: the energy is evaluated after every step, and the time is only a guide.
    Watched,
    /// Its time: a peer does nothing but integrate.
    Timed,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Run {
    pub(crate) seconds: f64,
    pub(crate) compile_seconds: Option<f64>,
    pub(crate) steps: u64,
    /// (q, p) at the end.
    pub(crate) state: Vec<f64>,
    /// The largest relative error at a step's end. Only a watched pass must find it.
    pub(crate) energy_error: f64,
    /// Whether the solver itself doubts the result.
    pub(crate) has_warnings: bool,
}

pub(crate) enum Outcome {
    Finished(Run),
    /// The setting is too coarse to be of use.
    Failed,
    /// A watched pass was cut off.
    TooSlow,
}

/// Clones share the watched pass, which is made at most once.
#[derive(Clone)]
pub(crate) struct Setting<'a> {
    pub(crate) label: String,
    run: Rc<dyn Fn(Pass) -> Result<Outcome> + 'a>,
    watched: Rc<OnceCell<Outcome>>,
}

impl<'a> Setting<'a> {
    /// An error of `run` is the harness's, and ends the benchmark. A solver's is an [`Outcome`].
    pub(crate) fn new(label: String, run: impl Fn(Pass) -> Result<Outcome> + 'a) -> Self {
        Self {
            label,
            run: Rc::new(run),
            watched: Rc::default(),
        }
    }

    pub(crate) fn watched(&self) -> Result<&Outcome> {
        match self.watched.get() {
            Some(outcome) => Ok(outcome),
            None => {
                let outcome = (self.run)(Pass::Watched)?;
                Ok(self.watched.get_or_init(|| outcome))
            }
        }
    }

    /// The watched pass of a setting that has to work.
    pub(crate) fn finished(&self) -> Result<&Run> {
        match self.watched()? {
            Outcome::Finished(run) => Ok(run),
            _ => bail!("the run with {} did not finish", self.label),
        }
    }

    /// Both passes must take the same steps, or the time would not belong to the accuracy.
    fn time(&self) -> Result<f64> {
        match (self.run)(Pass::Timed)? {
            Outcome::Finished(run) if run.state == self.finished()?.state => Ok(run.seconds),
            _ => bail!("the run with {} does not repeat itself", self.label),
        }
    }
}

/// How often to time each setting.
#[derive(Clone, Copy)]
pub(crate) struct Effort {
    pub(crate) least_rounds: usize,
    pub(crate) most_rounds: usize,
    /// Between the two, a setting drops out once it has had this many seconds.
    pub(crate) seconds: f64,
}

/// The least time of each setting. They take turns, so that a slow spell of the machine hits all.
pub(crate) fn race(settings: &[Setting<'_>], effort: Effort) -> Result<Vec<f64>> {
    let mut least = vec![f64::INFINITY; settings.len()];
    let mut spent = vec![0.0; settings.len()];
    for round in 0..effort.most_rounds {
        for (i, setting) in settings.iter().enumerate() {
            if round < effort.least_rounds || spent[i] < effort.seconds {
                let seconds = setting.time()?;
                least[i] = least[i].min(seconds);
                spent[i] += seconds;
            }
        }
    }
    Ok(least)
}

/// The result, and the processor time of all threads, which other programs disturb less than they
/// do the clock on the wall.
pub(crate) fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let clock = ProcessTime::now();
    let result = work();
    (result, clock.elapsed().as_secs_f64())
}

/// `count` numbers that fall from `first` by `ratio`, rounded so that their labels are exact.
pub(crate) fn falling(first: f64, ratio: f64, count: i32) -> impl Iterator<Item = f64> {
    (0..count).map(move |i| {
        let rounded = format!("{:.2e}", first / ratio.powi(i));
        rounded.parse().expect("a number reads back")
    })
}
