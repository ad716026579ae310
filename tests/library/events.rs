//! Events, on orbits whose zeros are known.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use isoerg::prelude::*;
use isoerg::{Crossing, Error};

use crate::support::*;

/// Every one of these is exact on a free fall, so its zeros are too.
const EXACT_ON_A_FALL: [(&str, Pace); 9] = [
    DEFAULTS,
    ("", Pace::Step(0.3)),
    ("", Pace::Step(0.25)),
    ("", Pace::Step(50.0)),
    ("avf:1", Pace::Step(0.3)),
    ("avf:1", Pace::Step(7.0)),
    ("gauss:2", Pace::Step(0.3)),
    ("parallel4", Pace::Step(0.7)),
    (SQUARE_ABSCISSA, Pace::Step(0.7)),
];

const ACCURATE: [(&str, Pace); 3] = [
    DEFAULTS,
    ("avf:6", Pace::Step(0.3)),
    ("gauss:12", Pace::Step(2.5)),
];

type Function = fn(f64, &[f64]) -> f64;

fn fall(setup: Setup, start: [f64; 2], event: Event<'static>) -> Integrator<'static> {
    setup
        .builder(&formula(FALL))
        .event(event)
        .start(0.0, start)
        .unwrap()
}

/// q = cos t.
fn swing(setup: Setup, event: Event<'static>) -> Integrator<'static> {
    setup
        .builder(&formula(OSCILLATOR))
        .event(event)
        .start(0.0, [1.0, 0.0])
        .unwrap()
}

#[track_caller]
fn assert_zeros(run: &Integrator<'_>, expected: &[f64], bound: f64) {
    let times: Vec<f64> = run.events().iter().map(Crossing::time).collect();
    let agree = times.len() == expected.len() && distance(&times, expected) <= bound;
    assert!(agree, "found {times:?}, not {expected:?}");
}

#[test]
fn a_run_stops_at_the_zero_and_goes_on_without_meeting_it_again() {
    each(crossed(&EXACT_ON_A_FALL, &[1.0, -1.0]), |(setup, sign)| {
        let mut run = fall(
            setup,
            [2.0, 0.0],
            Event::new("ground", |_, y| y[0]).stopping(),
        );
        assert_eq!(run.advance_to(1e300 * sign).unwrap(), Stop::Event);
        assert_zeros(&run, &[2.0 * sign], 4e-15);
        assert_small!(distance(run.state(), &[0.0, -2.0 * sign]), 1e-14);
        let zero = &run.events()[0];
        assert_eq!((zero.time(), zero.state()), (run.time(), run.state()));
        assert_eq!(
            (zero.name(), zero.event(), zero.is_rising()),
            ("ground", 0, sign < 0.0)
        );

        // However short the next legs are.
        for leg in [4e-16, 1e-15, 1e-14, 1e-12, 1e-9, 1.0] {
            assert_eq!(run.advance_to(run.time() + leg * sign).unwrap(), Stop::End);
        }
        assert_eq!(
            run.state(),
            setup.run(&formula(FALL), &[2.0, 0.0], run.time()).state()
        );
    });
}

#[test]
fn samples_end_on_a_stopping_event() {
    each(setups(&EXACT_ON_A_FALL), |setup| {
        let mut run = fall(
            setup,
            [2.0, 0.0],
            Event::new("ground", |_, y| y[0]).stopping(),
        );
        let times: Vec<f64> = run
            .samples([0.0, 0.9, 1.8, 2.7, 3.6])
            .map(|s| s.unwrap().time())
            .collect();
        assert_small!(distance(&times, &[0.0, 0.9, 1.8, 2.0]), 4e-15);
    });
}

#[test]
fn direction_is_with_respect_to_time() {
    each(crossed(&ACCURATE, &[1.0, -1.0]), |(setup, sign)| {
        let event = || Event::new("q", |_, y| y[0]);
        let (first, second) = (&[1.0, 5.0][..], &[3.0, 7.0][..]);
        let (falling, rising) = if sign > 0.0 {
            (first, second)
        } else {
            (second, first)
        };
        for (event, quarters) in [
            (event(), &[1.0, 3.0, 5.0, 7.0][..]),
            (event().falling(), falling),
            (event().rising(), rising),
        ] {
            let mut run = swing(setup, event);
            run.advance_to(12.0 * sign).unwrap();
            let expected: Vec<f64> = quarters.iter().map(|k| k * sign * FRAC_PI_2).collect();
            assert_zeros(&run, &expected, 1e-14);
            for zero in run.take_events() {
                assert_eq!(zero.is_rising(), zero.state()[1] > 0.0);
                assert_small!(zero.state()[1].abs() - 1.0, 2e-15);
            }
            assert!(run.events().is_empty());
        }
    });
}

#[test]
fn a_graze_within_one_step_gives_both_zeros_and_a_near_miss_none() {
    each(
        crossed(&EXACT_ON_A_FALL, &[1e-1, 1e-3, 1e-5, 1e-6]),
        |(setup, gap)| {
            // The top of the flight is q = 1/2 at t = 1.
            let depth = gap * gap / 2.0;
            for (level, expected) in [
                (0.5 - depth, &[1.0 - gap, 1.0 + gap][..]),
                (0.5 + depth, &[]),
            ] {
                let mut run = fall(
                    setup,
                    [0.0, 1.0],
                    Event::new("ceiling", move |_, y| y[0] - level),
                );
                run.advance_to(8.0).unwrap();
                assert_zeros(&run, expected, 1e-14 / gap);
            }
        },
    );
}

#[test]
fn grazes_are_found_on_a_curved_orbit_by_every_method() {
    let choices = [
        ("avf:1", Pace::Step(0.3)),
        ("avf:2", Pace::Step(0.9)),
        ("parallel4", Pace::Step(0.4)),
        ("parallel6", Pace::Step(0.3)),
        ("fitted2:1", Pace::Step(1.0)),
        ("fitted4:1", Pace::Step(1.9)),
        (SQUARE_ABSCISSA, Pace::Step(0.3)),
        DEFAULTS,
    ];
    // All keep q² + p² = 1, so each passes through q = −1 once in a turn.
    each(setups(&choices), |setup| {
        let mut run = swing(setup, Event::new("wall", |_, y| y[0] + 0.9999));
        run.advance_to(10.0 * TAU).unwrap();
        assert_eq!(run.events().len(), 20);
        run.events()
            .iter()
            .for_each(|zero| assert_small!(zero.state()[0] + 0.9999, 2e-15));
    });
}

#[test]
fn awkward_functions_give_their_zeros_and_no_others() {
    let many: Vec<f64> = (1..=95).map(|k| f64::from(k) * PI / 100.0).collect();
    let functions: [(&str, Function, &[f64]); 15] = [
        (
            "close",
            |_, y| (y[1] + 1.0) * (y[1] + 1.0001) * (y[1] + 1.0002),
            &[1.0, 1.0001, 1.0002],
        ),
        ("many", |t, _| (100.0 * t).sin(), &many),
        ("pole", |_, y| 1.0 / (y[1] + 1.1), &[]),
        ("pole at a step's end", |t, _| 1.0 / (t - 1.5), &[]),
        (
            "poles and zeros",
            |t, _| (3.0 * t).tan(),
            &[PI / 3.0, TAU / 3.0],
        ),
        ("kink", |_, y| (y[1] + 1.1).abs() - 1e-3, &[1.099, 1.101]),
        ("jump", |_, y| if y[1] < -1.1 { 1.0 } else { -1.0 }, &[1.1]),
        ("cusp", |t, _| (t - 1.1).cbrt(), &[1.1]),
        ("flat", |t, _| (t - 1.1).powi(5), &[1.1]),
        ("steep", |t, _| (1e4 * (t - 1.1)).tanh(), &[1.1]),
        ("tiny", |t, _| 1e-250 * (t - 1.1), &[1.1]),
        ("huge", |t, _| (300.0 * t).exp() - 330_f64.exp(), &[1.1]),
        ("zero at the start", |_, y| y[1], &[]),
        ("always zero", |_, _| 0.0, &[]),
        ("zero for good", |t, _| (1.1 - t).max(0.0), &[1.1]),
    ];
    each(functions, |(_, function, expected)| {
        each(setups(&EXACT_ON_A_FALL), |setup| {
            let mut run = fall(setup, [2.0, 0.0], Event::new("g", function));
            run.advance_to(3.0).unwrap();
            assert_zeros(&run, expected, 1e-14);
        });
    });
}

#[test]
fn a_ball_thrown_from_the_ground_stops_when_it_lands() {
    each(
        crossed(&EXACT_ON_A_FALL, &[1.0, 1e-2, 1e-6]),
        |(setup, speed)| {
            let mut run = fall(
                setup,
                [0.0, speed],
                Event::new("ground", |_, y| y[0]).stopping(),
            );
            assert_eq!(run.advance_to(100.0).unwrap(), Stop::Event);
            assert_zeros(&run, &[2.0 * speed], 1e-14);
        },
    );
}

#[test]
fn a_zero_on_a_sample_or_an_end_counts_once() {
    let functions: [Function; 3] = [|t, _| t - 1.5, |_, y| y[1] + 1.5, |_, y| y[0] - 0.875];
    each(crossed(&EXACT_ON_A_FALL, &[0, 1, 2]), |(setup, index)| {
        let mut run = fall(setup, [2.0, 0.0], Event::new("g", functions[index]));
        for end in [1.5 - 1e-13, 1.5_f64.next_down(), 1.5] {
            run.advance_to(end).unwrap();
        }
        for end in [1.5_f64.next_up(), 1.5 + 1e-15, 1.5 + 1e-13, 3.0] {
            run.advance_to(end).unwrap();
        }
        assert_zeros(&run, &[1.5], 1e-14);

        let mut run = fall(setup, [2.0, 0.0], Event::new("t", functions[0]).stopping());
        assert_eq!(run.advance_to(1.5).unwrap(), Stop::Event);
        assert_zeros(&run, &[1.5], 0.0);
    });
}

#[test]
fn turning_round_meets_the_zeros_again_but_not_the_one_underfoot() {
    each(setups(&ACCURATE), |setup| {
        let mut run = swing(setup, Event::new("q", |_, y| y[0]).stopping());
        for end in [10.0, 10.0, -10.0, -10.0] {
            assert_eq!(run.advance_to(end).unwrap(), Stop::Event);
        }
        assert_eq!(run.advance_to(-2.0).unwrap(), Stop::End);
        assert_eq!(run.advance_to(0.0).unwrap(), Stop::Event);
        assert_zeros(
            &run,
            &[1.0, 3.0, 1.0, -1.0, -1.0].map(|k| k * FRAC_PI_2),
            1e-14,
        );

        let mut run = swing(setup, Event::new("t", |t, _| t - 1.0));
        run.advance_to(2.0).unwrap();
        run.advance_to(1.0).unwrap();
        assert_zeros(&run, &[1.0, 1.0], 1e-15);
    });
}

#[test]
fn several_events_come_in_order_and_none_from_beyond_a_stop() {
    each(setups(&EXACT_ON_A_FALL), |setup| {
        let builder = setup.builder(&formula(FALL));
        let builder = builder.event(Event::new("later", |t, _| t - 2.01));
        let builder = builder.event(Event::new("ground", |_, y| y[0]).stopping());
        let builder = builder.event(Event::new("twin", |_, y| 3.0 * y[0]).stopping());
        let builder = builder.event(Event::new("sooner", |t, _| t - 1.99));
        let mut run = builder.start(0.0, [2.0, 0.0]).unwrap();
        assert_eq!(run.advance_to(5.0).unwrap(), Stop::Event);
        assert_zeros(&run, &[1.99, 2.0, 2.0], 1e-14);
        assert_eq!(run.advance_to(5.0).unwrap(), Stop::End);
        assert_zeros(&run, &[1.99, 2.0, 2.0, 2.01], 1e-14);
        assert_eq!(
            (run.events()[0].name(), run.events()[3].event()),
            ("sooner", 0)
        );
    });
}

#[test]
fn a_single_step_is_cut_short_by_a_stop() {
    let mut run = fall(
        setups(&[DEFAULTS])[0],
        [2.0, 0.0],
        Event::new("ground", |_, y| y[0]).stopping(),
    );
    assert_eq!(run.step_by(5.0).unwrap(), Stop::Event);
    assert_eq!(run.step_by(1.0).unwrap(), Stop::End);
    assert_small!(run.time() - 3.0, 2e-15);
}

#[test]
fn a_late_start_finds_the_same_zeros() {
    each(crossed(&ACCURATE, &[1e6, 1e12]), |(setup, from)| {
        let builder = setup
            .builder(&formula(OSCILLATOR))
            .event(Event::new("q", |_, y| y[0]));
        let builder = builder.event(Event::new("t", move |t, _| (t - from).sin()));
        let mut run = builder.start(from, [1.0, 0.0]).unwrap();
        run.advance_to(from + 7.0).unwrap();
        assert_zeros(
            &run,
            &[1.0, 2.0, 3.0, 4.0].map(|k| from + k * FRAC_PI_2),
            f64::EPSILON * from,
        );
        assert_small!(run.events()[0].state()[0], 1e-15);
    });
}

#[test]
fn a_stop_comes_before_trouble_later_in_its_step() {
    each(setups(&EXACT_ON_A_FALL), |setup| {
        let mut run = fall(
            setup,
            [2.0, 0.0],
            Event::new("low", |_, y| (50.0 * y[0]).ln()).stopping(),
        );
        assert_eq!(run.advance_to(10.0).unwrap(), Stop::Event);
        assert_zeros(&run, &[3.96_f64.sqrt()], 1e-14);
    });
    each(setups(&[DEFAULTS, ("", Pace::Step(0.25))]), |setup| {
        let builder = setup.builder(&formula("p^2/2 - 1/q"));
        let surface = Event::new("surface", |_, y| y[0] - 0.1).stopping();
        let mut run = builder.event(surface).start(0.0, [1.0, 0.0]).unwrap();
        assert_eq!(run.advance_to(2.0).unwrap(), Stop::Event);
        assert_zeros(&run, &[(0.3 + 0.1_f64.sqrt().acos()) / 2_f64.sqrt()], 1e-6);
        let (time, state) = (run.time(), run.state().to_vec());
        run.advance_to(2.0).unwrap_err();
        assert!(setup.pace == Pace::Default || (run.time(), run.state()) == (time, &state[..]));
    });
}

#[test]
fn a_function_without_a_sign_is_an_error_that_names_it() {
    each(setups(&ACCURATE), |setup| {
        let mut run = swing(setup, Event::new("root", |_, y| y[0].sqrt() + 1.0));
        assert!(matches!(
            refusal(run.advance_to(3.0), "`root`"),
            Error::Event { .. }
        ));
        assert!(run.time() < FRAC_PI_2);
        let noise = |t: f64, _: &[f64]| fastrand::Rng::with_seed(t.to_bits()).f64() - 0.5;
        refusal(
            swing(setup, Event::new("noise", noise)).advance_to(3.0),
            "`noise`",
        );
    });
    let builder = Integrator::builder(formula(FALL)).event(Event::new("nan", |_, _| f64::NAN));
    assert!(refusal(builder.start(0.0, [1.0, 0.0]), "`nan`").is_bad_input());
}
