//! Steps of small systems allocate nothing, so a long run needs no more memory than a short one.

use std::ops::ControlFlow;

use allocation_counter::measure;
use isoerg::catalogue::HenonHeiles;
use isoerg::prelude::*;

use crate::poisson::quartic_body;
use crate::support::*;

#[test]
fn steps_allocate_nothing() {
    let systems = [
        (formula(HENON_HEILES), &HENON_HEILES_START[..]),
        (formula(KEPLER), &[0.4, 0.0, 0.0, 2.0]),
        (formula(DOUBLE_PENDULUM), &[0.5, 0.5, 0.0, 0.0]),
        (formula(DRIVEN), &[0.0, 0.0]),
        (quartic_body(), &[0.5, 0.0, 1.0]),
    ];
    let choices = [
        DEFAULTS,
        ("avf:4", Pace::Step(0.1)),
        ("gauss:4", Pace::Step(0.1)),
        ("avf:2", Pace::Tolerance(1e-6)),
    ];
    each(crossed(&choices, &systems), |(setup, (system, start))| {
        let builder = setup.builder(&system).monitor("first", |y| y[0]);
        let builder = builder.event(Event::new("never", |t, _| t + 1.0));
        let mut run = builder.start(0.0, start).unwrap();
        // Each node count gets its memory when it is first used.
        (1..=200).for_each(|t| _ = run.advance_to(0.99 * f64::from(t)).unwrap());
        let counted = measure(|| {
            run.advance_to(220.01).unwrap();
            run.advance_with(240.0, |_| ControlFlow::Continue(()))
                .unwrap();
        });
        assert_eq!(counted.count_total, 0);
    });
}

#[test]
fn ten_million_steps_need_no_more_memory_than_a_thousand() {
    let peak_for = |steps: u32| {
        let counted = measure(|| {
            let builder = Integrator::builder(HenonHeiles::default())
                .method(method("avf:2"))
                .step(0.01);
            let mut run = builder.start(0.0, HENON_HEILES_START).unwrap();
            run.advance_to(0.01 * f64::from(steps)).unwrap();
            assert_eq!(run.report().steps, u64::from(steps));
            assert_small!(energy_error(&run), 1e-13);
        });
        counted.bytes_max
    };
    assert!(peak_for(1000) >= peak_for(10_000_000));
}
