//! The system of a problem, with the formulas that watch it.

use isoerg_autodiff::{Formula, Traced, TracedBuilder};
use isoerg_core::{Builder, Event, Hamiltonian, Integrator, Structure};
use isoerg_hamiltonian::{self as catalogue, Entry, Invariant};

use crate::failure::{Failure, quoted, require};
use crate::problem::Problem;
use crate::variables::Variables;

type Parameters = [(String, f64)];

pub(crate) struct Model {
    system: System,
    /// Those of `--event`, then those of `--stop-at`.
    events: Vec<Watch>,
    monitors: Vec<Watch>,
    invariants: Vec<Invariant>,
}

enum System {
    Catalogue(Box<dyn catalogue::Problem>),
    Traced(Traced),
}

struct Watch {
    text: String,
    formula: Formula,
    stops: bool,
}

impl Model {
    /// `parameters` stands in for the problem's own. Of two with one name, the later counts.
    pub(crate) fn new(problem: &Problem, parameters: &Parameters) -> Result<Self, Failure> {
        let system = match (&problem.system, &problem.hamiltonian) {
            (Some(name), _) => {
                let own = parameters
                    .iter()
                    .filter(|(given, _)| has_parameter(name, given));
                System::Catalogue(from_catalogue(name, own)?)
            }
            (_, Some(text)) => {
                let mut builder = declare(parameters).allow_unused_parameters(true);
                if let Some(matrix) = &problem.structure {
                    builder = builder.structure(matrix);
                }
                System::Traced(builder.parse(text)?)
            }
            _ => {
                return Err(Failure::input(
                    "give a system, with --hamiltonian or --system",
                ));
            }
        };
        let model = Self::watching(system, problem, parameters)?;
        model.require_used(problem, parameters)?;
        Ok(model)
    }

    /// Like [`Self::new`] with other values of the same parameters, but H is not compiled again.
    pub(crate) fn vary(&self, problem: &Problem, parameters: &Parameters) -> Result<Self, Failure> {
        if let System::Traced(traced) = &self.system {
            let mut traced = traced.clone();
            // Part of the way there, old and new values may meet in a division by zero.
            if parameters
                .iter()
                .all(|(name, value)| traced.set_parameter(name, *value).is_ok())
            {
                return Self::watching(System::Traced(traced), problem, parameters);
            }
        }
        Self::new(problem, parameters)
    }

    fn watching(
        system: System,
        problem: &Problem,
        parameters: &Parameters,
    ) -> Result<Self, Failure> {
        let watch = |option: &str, texts: &[String]| -> Result<Vec<_>, Failure> {
            let one = |text: &String| {
                let formula = system.formula(text, problem, parameters);
                let formula = formula.map_err(|error| Failure::from(error).about(option))?;
                Ok(Watch {
                    text: text.clone(),
                    formula,
                    stops: option == "--stop-at",
                })
            };
            texts.iter().map(one).collect()
        };
        let mut events = watch("--event", &problem.event)?;
        events.extend(watch("--stop-at", &problem.stop_at)?);
        let monitors = watch("--monitor", &problem.monitor)?;
        if let Some(text) = problem
            .monitor
            .iter()
            .find(|text| names(text).any(|name| name == "t"))
        {
            return Err(Failure::Input(format!(
                "--monitor {} may not depend on t",
                quoted(text)
            )));
        }
        let invariants = match &system {
            System::Catalogue(system) => system.invariants(),
            System::Traced(_) => Vec::new(),
        };
        Ok(Self {
            system,
            events,
            monitors,
            invariants,
        })
    }

    fn require_used(&self, problem: &Problem, parameters: &Parameters) -> Result<(), Failure> {
        for parameter @ (name, _) in parameters {
            let mut watches = self.events.iter().chain(&self.monitors);
            if watches.any(|watch| watch.formula.uses_parameter(name)) {
                continue;
            }
            match (&self.system, &problem.system) {
                (System::Traced(traced), _) => require(
                    traced.uses_parameter(name),
                    format_args!(
                        "the parameter {} is never used: remove it, or check its spelling",
                        quoted(name)
                    ),
                )?,
                // The catalogue refuses it, and knows what to suggest.
                (_, Some(system)) if !has_parameter(system, name) => {
                    drop(from_catalogue(system, [parameter])?)
                }
                _ => {}
            }
        }
        Ok(())
    }

    pub(crate) fn variables(&self) -> Variables {
        self.system.variables()
    }

    /// The start that the problem gives, over the catalogue's. An entry that neither gives is NaN.
    pub(crate) fn partial_start(&self, problem: &Problem) -> Result<Vec<f64>, Failure> {
        let Variables {
            dimension,
            canonical,
        } = self.variables();
        let mut start = match &self.system {
            System::Catalogue(system) => system.start(),
            System::Traced(_) => vec![f64::NAN; dimension],
        };
        if canonical {
            require(
                problem.y.is_none(),
                "--y is for a system with a --structure: give --q and --p",
            )?;
            let (q, p) = start.split_at_mut(dimension / 2);
            fill(q, "--q", problem.q.as_deref())?;
            fill(p, "--p", problem.p.as_deref())?;
        } else {
            let message =
                "this system has a structure matrix: give its start with --y, not --q and --p";
            require(problem.q.is_none() && problem.p.is_none(), message)?;
            fill(&mut start, "--y", problem.y.as_deref())?;
        }
        Ok(start)
    }

    pub(crate) fn start(&self, problem: &Problem) -> Result<Vec<f64>, Failure> {
        let start = self.partial_start(problem)?;
        let options = if self.variables().canonical {
            "both --q and --p"
        } else {
            "--y"
        };
        require(
            !start.iter().any(|y| y.is_nan()),
            format_args!("give the start, with {options}"),
        )?;
        Ok(start)
    }

    /// The system with its events.
    pub(crate) fn builder(&self) -> Builder<'_> {
        let builder = Integrator::builder(self.system.as_hamiltonian());
        self.events.iter().fold(builder, |builder, watch| {
            let event = Event::new(&watch.text, |t, y| watch.formula.value(t, y));
            builder.event(if watch.stops { event.stopping() } else { event })
        })
    }

    /// The system with its events, its known invariants and the user's monitors.
    pub(crate) fn monitored_builder(&self) -> Builder<'_> {
        let builder = self
            .invariants
            .iter()
            .fold(self.builder(), |builder, invariant| {
                builder.monitor(invariant.name(), |y| invariant.value(y))
            });
        self.monitors.iter().fold(builder, |builder, watch| {
            builder.monitor(&watch.text, |y| watch.formula.value(0.0, y))
        })
    }

    /// Whether the event of this index ends the run.
    pub(crate) fn stops_at(&self, event: usize) -> bool {
        self.events[event].stops
    }
}

impl System {
    fn as_hamiltonian(&self) -> &dyn Hamiltonian {
        match self {
            Self::Catalogue(system) => &**system,
            Self::Traced(system) => system,
        }
    }

    fn variables(&self) -> Variables {
        let system = self.as_hamiltonian();
        Variables {
            dimension: system.dimension(),
            canonical: system.structure() == Structure::Canonical,
        }
    }

    fn formula(
        &self,
        text: &str,
        problem: &Problem,
        parameters: &Parameters,
    ) -> Result<Formula, isoerg_autodiff::Error> {
        if let Self::Traced(traced) = self {
            return traced.formula(text);
        }
        let own = problem
            .system
            .iter()
            .flat_map(|name| catalogue_parameters(name));
        let defaults: Vec<_> = own
            .map(|own| (own.name().to_owned(), own.default_value()))
            .collect();
        let builder = declare(&[&defaults, parameters].concat());
        match self.variables() {
            Variables {
                dimension,
                canonical: true,
            } => builder.degrees_of_freedom(dimension / 2),
            Variables { dimension, .. } => builder.dimension(dimension),
        }
        .formula(text)
    }
}

fn declare(parameters: &Parameters) -> TracedBuilder<'static> {
    let parameters = parameters.iter();
    parameters.fold(Traced::builder(), |builder, (name, value)| {
        builder.parameter(name, *value)
    })
}

fn from_catalogue<'a>(
    name: &str,
    parameters: impl IntoIterator<Item = &'a (String, f64)>,
) -> Result<Box<dyn catalogue::Problem>, Failure> {
    let parameters: Vec<_> = parameters
        .into_iter()
        .map(|(name, value)| (&**name, *value))
        .collect();
    Ok(catalogue::build(name, &parameters)?)
}

pub(crate) fn catalogue_parameters(system: &str) -> &'static [catalogue::Parameter] {
    let entry = catalogue::catalogue()
        .iter()
        .find(|entry| entry.name() == system);
    entry.map_or(&[], Entry::parameters)
}

fn has_parameter(system: &str, name: &str) -> bool {
    catalogue_parameters(system)
        .iter()
        .any(|parameter| parameter.name() == name)
}

/// The names in a formula, of whatever kind.
pub(crate) fn names(formula: &str) -> impl Iterator<Item = &str> {
    let words = formula.split(|c: char| !c.is_alphanumeric() && c != '_');
    words.filter(|word| word.starts_with(|c: char| !c.is_ascii_digit()))
}

fn fill(part: &mut [f64], option: &str, given: Option<&[f64]>) -> Result<(), Failure> {
    if let Some(given) = given {
        let (found, needed) = (given.len(), part.len());
        let numbers = if found == 1 { "number" } else { "numbers" };
        require(
            found == needed,
            format_args!("{option} has {found} {numbers}, but the system needs {needed}"),
        )?;
        part.copy_from_slice(given);
    }
    Ok(())
}
