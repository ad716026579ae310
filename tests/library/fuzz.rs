//! Random systems, settings and calls. A run may fail or warn, but never be wrong in silence.
//!
//! `ISOERG_FUZZ=100000 cargo test --test library fuzz` tries more seeds.

use std::ops::ControlFlow;

use fastrand::Rng;
use isoerg::prelude::*;
use isoerg::{Builder, Error, Guarantee, InstructionSet};

use crate::support::*;

fn pick<T: Copy>(random: &mut Rng, items: &[T]) -> T {
    items[random.usize(..items.len())]
}

/// Oscillators with smooth couplings that are too weak to let an orbit escape.
fn hamiltonian(random: &mut Rng, freedoms: usize) -> String {
    let mut terms = Vec::new();
    for i in 1..=freedoms {
        let (mass, spring) = (
            uniform(random, 0.5, 2.0),
            pick(random, &[0.5, 1.0, 1.0, 2.0, 20.0]),
        );
        terms.push(format!("p{i}^2/{} + {spring}*q{i}^2/2", 2.0 * mass));
    }
    let shapes = [
        "A^4",
        "A^2*B^2",
        "cos(A - 2*B)",
        "sqrt(1 + A^2 + B^2)",
        "exp(-4*A^2)",
        "1/(0.3 + A^2)",
        "sin(A)*tanh(B)",
        "ln(2 + sin(3*A))",
        "A*cos(3*t)",
        "A",
    ];
    let letters = pick(random, &[&["q"][..], &["q", "q", "p"]]);
    for _ in 0..random.usize(..4) {
        let mut variable = || format!("{}{}", pick(random, letters), random.usize(1..=freedoms));
        let (a, b) = (variable(), variable());
        let shape = pick(random, &shapes).replace('A', &a).replace('B', &b);
        terms.push(format!("{}*{shape}", uniform(random, 0.0, 0.5)));
    }
    terms.join(" + ")
}

fn setup(random: &mut Rng) -> Setup {
    let names = [
        "",
        "",
        "",
        "avf:1",
        "avf:2",
        "avf:3",
        "avf:5",
        "avf:9",
        "avf:20",
        "gauss:1",
        "gauss:2",
        "gauss:6",
        "parallel4",
        "parallel6",
        "fitted4:1",
        SQUARE_ABSCISSA,
    ];
    let name = pick(random, &names);
    let order = if name.is_empty() {
        12
    } else {
        method(name).order()
    };
    let pace = match random.u8(..3) {
        0 => Pace::Step(10_f64.powf(uniform(random, -2.0, 0.4))),
        1 if order > 8 => Pace::Default,
        _ => {
            Pace::Tolerance(10_f64.powf(-uniform(random, 3.0, f64::from(2 * order + 3).min(15.0))))
        }
    };
    Setup {
        form: pick(random, &Form::BOTH),
        solver: pick(random, &SOLVERS),
        method: name,
        pace,
    }
}

/// A run, and what its steps have admitted to.
struct Trial {
    run: Integrator<'static>,
    /// The sum of the steps' estimated errors.
    admitted: f64,
    /// The earliest and the latest time so far.
    span: (f64, f64),
}

impl Trial {
    fn advance(&mut self, end: f64, mut patience: u32) -> Result<(), Error> {
        let (mut time, sign) = (self.run.time(), (end - self.run.time()).signum());
        let mut steps = 0;
        let stop = self.run.advance_with(end, |step| {
            assert!((step.time() - time) * sign >= 0.0 && (end - step.time()) * sign >= 0.0);
            (time, steps, patience) = (step.time(), steps + 1, patience - 1);
            assert!(steps < 50_000, "it crawls at {step:?}");
            self.admitted += step.error_estimate() + 4.0 * f64::EPSILON;
            if patience == 0 {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
        assert_eq!(
            self.run.time(),
            if matches!(stop, Ok(Stop::End)) {
                end
            } else {
                time
            }
        );
        self.span = (self.span.0.min(time), self.span.1.max(time));
        stop.map(drop)
    }
}

fn try_seed(seed: u64) {
    let random = &mut Rng::with_seed(seed);
    let freedoms = random.usize(1..=3);
    let (text, setup) = (hamiltonian(random, freedoms), setup(random));
    if text.contains("*t)") && setup.method.starts_with("fitted") {
        return;
    }
    let start: Vec<f64> = (0..2 * freedoms)
        .map(|_| pick(random, &[0.0, 1e-9, 1.0, 1.0, 1.0]) * uniform(random, -1.0, 1.0))
        .collect();
    let (system, from) = (formula(&text), pick(random, &[0.0, 0.0, -1.0, 100.0]));
    let (level, stops) = (uniform(random, -0.5, 0.5), random.bool());
    let watched = |builder: Builder<'static>| {
        let event = Event::new("level", move |_, y| y[0] - level);
        builder.event(if stops { event.stopping() } else { event })
    };
    let set = pick(random, &Vec::from_iter(InstructionSet::available()));
    let context = format!("{text} from {start:?} at {from}, {setup:?}, {set}");
    let run = watched(setup.builder(&system))
        .instruction_set(set)
        .start(from, &start)
        .expect(&context);
    let mut trial = Trial {
        run,
        admitted: if let Pace::Tolerance(tolerance) = setup.pace {
            tolerance
        } else {
            0.0
        },
        span: (from, from),
    };

    for _ in 0..8 {
        let (now, side, zeros) = (
            trial.run.time(),
            trial.run.state()[0] - level,
            trial.run.events().len(),
        );
        let leg = pick(random, &[1e-14, 1e-6, 0.1, 1.0, 2.0, 2.0]) * uniform(random, -0.5, 1.0);
        let result = match (random.u8(..10), setup.pace) {
            (0, _) => watched(setup.form.builder(&system))
                .resume(&through_bytes(&trial.run))
                .map(|run| trial.run = run),
            (1, Pace::Step(size)) => trial.run.set_step(size * uniform(random, 0.3, 1.0)),
            (1, Pace::Tolerance(tolerance)) => trial.run.set_tolerance(tolerance / 2.0),
            (2, _) => trial.advance(now + leg, 2),
            _ => trial.advance(now + leg, u32::MAX),
        };
        assert_finite(&trial.run);
        let sides = side * (trial.run.state()[0] - level);
        let is_odd = (trial.run.events().len() - zeros) % 2 == 1;
        assert!(
            sides.abs() < 1e-12 || (sides < 0.0) == is_odd,
            "a zero is lost: {context}"
        );
        if let Err(error) = result {
            // Only a step that was forced on the run can fail on so tame a system.
            let is_fair =
                matches!(setup.pace, Pace::Step(size) if size > 0.03) && !error.is_bad_input();
            assert!(is_fair, "{error}: {context}");
        }
    }

    let Trial {
        run,
        admitted,
        span,
    } = trial;
    let (report, scale) = (run.report(), size(&start).max(size(run.state())));
    let context = format!("{context}\n{report}");
    if report.guarantee != Guarantee::None {
        // Its coefficients of 10⁴ magnify round-off.
        let round_off = if setup.method == "parallel6" {
            1e-11
        } else {
            2e-13
        };
        let bound = round_off * (1.0 + report.energy_initial.abs()) * (1.0 + from.abs() / 10.0);
        assert!(report.energy_error_max < bound, "{context}");
    }
    for zero in run.events() {
        assert!(
            (zero.state()[0] - level).abs() < 1e-12,
            "{zero:?} for {level}: {context}"
        );
    }
    if report.warnings.is_empty() {
        let builder = Integrator::builder(&system)
            .method(method("gauss:8"))
            .step(0.01);
        let mut truth = builder.start(from, &start).unwrap();
        truth.advance_to(run.time()).unwrap();
        let error = distance(run.state(), truth.state());
        // Neighbouring orbits part, so errors grow after they are made.
        let bound = 100.0
            * (1.0 + span.1 - span.0).powi(2)
            * (admitted * scale.max(1e-3) + 1e-15 * (1.0 + from.abs()));
        assert!(
            error <= bound,
            "the error {error:e} is above {bound:e}: {context}"
        );
    }
}

#[test]
fn random_runs_are_never_wrong_in_silence() {
    let seeds = std::env::var("ISOERG_FUZZ").map_or(500, |count| count.parse().unwrap());
    each(0..seeds, try_seed);
}
