//! Every claim that a system makes, checked over the whole catalogue.

mod derivatives;
mod motion;
mod refusals;

use isoerg_hamiltonian::{NBody, Problem, build, catalogue};

/// The catalogue as it stands, and variants that reach every other branch.
fn problems() -> Vec<Box<dyn Problem>> {
    let variants: &[(&str, &[(&str, f64)])] = &[
        ("oscillator", &[("omega", 2.5)]),
        ("quartic", &[("amplitude", -0.7)]),
        ("pendulum", &[("amplitude", -3.1)]),
        ("kepler", &[("e", 0.0)]),
        ("charged-particle", &[("b", 3.0)]),
        ("fput", &[("n", 1.0), ("beta", 0.5)]),
        ("fput", &[("n", 2.0), ("alpha", 0.0)]),
        ("fput", &[("n", 3.0), ("beta", 2.0), ("periodic", 1.0)]),
        ("toda", &[("n", 3.0)]),
        ("rigid-body", &[("quartic", 1.5)]),
        ("rigid-body", &[("i1", 1.0), ("i2", 2.0), ("i3", 3.0)]),
        ("rigid-body", &[("i2", 5.0)]),
        ("rigid-body", &[("i2", 0.1)]),
        ("rigid-body", &[("i2", 2.0)]),
        ("rigid-body", &[("i3", 2.0)]),
        ("sine-gordon", &[("n", 1.0)]),
        ("schrodinger", &[("n", 3.0)]),
    ];
    let standard = catalogue().iter().map(|entry| build(entry.name(), &[]));
    let varied = variants.iter().map(|(name, values)| build(name, values));
    let mut all: Vec<_> = standard.chain(varied).map(Result::unwrap).collect();
    for n in 2..=8 {
        all.extend([cluster::<2>(n), cluster::<3>(n)]);
    }
    all
}

fn cluster<const D: usize>(n: usize) -> Box<dyn Problem> {
    let mut rng = fastrand::Rng::with_seed(n as u64);
    let body = |i: usize| {
        let position =
            std::array::from_fn(|k| rng.f64() + if k == 0 { 2.0 * i as f64 } else { 0.0 });
        (0.5 + rng.f64(), position, [(); D].map(|()| rng.f64() - 0.5))
    };
    Box::new(NBody::new(1.3, &(0..n).map(body).collect::<Vec<_>>()).unwrap())
}

/// How far each coordinate may be moved. The planets' momenta span five orders of magnitude.
fn scales(problem: &dyn Problem) -> Vec<f64> {
    let scale = |y: &f64| {
        if problem.dimension() == 36 {
            y.abs().max(1e-10)
        } else {
            1.0
        }
    };
    problem.start().iter().map(scale).collect()
}

/// A seeded direction, in proportion to [`scales`].
fn direction(problem: &dyn Problem, seed: u64) -> Vec<f64> {
    let mut rng = fastrand::Rng::with_seed(seed);
    scales(problem)
        .iter()
        .map(|scale| scale * (2.0 * rng.f64() - 1.0))
        .collect()
}

/// A seeded state near the start, without its symmetries.
fn state(problem: &dyn Problem, seed: u64) -> Vec<f64> {
    along(&problem.start(), &direction(problem, seed), 0.15)
}

fn along(y: &[f64], direction: &[f64], distance: f64) -> Vec<f64> {
    y.iter()
        .zip(direction)
        .map(|(y, d)| y + distance * d)
        .collect()
}

fn gradient(problem: &dyn Problem, y: &[f64]) -> Vec<f64> {
    let mut gradient = vec![f64::NAN; y.len()];
    problem.gradient(y, &mut gradient);
    gradient
}

fn field(problem: &dyn Problem, y: &[f64]) -> Vec<f64> {
    let mut field = vec![f64::NAN; y.len()];
    problem.structure_product(y, &gradient(problem, y), &mut field);
    field
}

/// f′(0) by central differences of order six.
fn derivative(f: impl Fn(f64) -> Vec<f64>) -> Vec<f64> {
    let h = 1.0 / 1024.0;
    let mut sum = vec![0.0; f(0.0).len()];
    for (k, weight) in [(1.0, 0.75), (2.0, -0.15), (3.0, 1.0 / 60.0)] {
        sum = along(&sum, &along(&f(k * h), &f(-k * h), -1.0), weight / h);
    }
    sum
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The Euclidean norm, which unlike a maximum keeps NaN.
fn norm(a: &[f64]) -> f64 {
    dot(a, a).sqrt()
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64, problem: &dyn Problem) {
    assert_eq!(found.len(), expected.len());
    let (error, size) = (norm(&along(found, expected, -1.0)), norm(expected));
    assert!(
        error <= tolerance * size,
        "off by {error:e} in {size:e}: {problem:?}"
    );
}
