//! One thread's lanes: fill those that are free, try a step in all, and hand on what is finished.

use std::collections::VecDeque;

use bytemuck::{cast_slice, cast_slice_mut};

use super::lane::{Copied, Lane, Leaves, Totals};
use super::member::Numbers;
use super::plan::Plan;
use super::queue::Queue;
use super::{Member, Outcome, Survey};
use crate::output::Event;
use crate::policy;
use crate::run::STEPS_PER_CHECK;
use crate::simd::{Task, Vector};
use crate::stages::across::Across;
use crate::step::{Lanes, Statistics};
use crate::system::{Members, STRIDE};

/// The trials between two looks at the queue and at the interrupt, while no lane needs either.
const TRIALS_PER_LOOK: u64 = 64;

/// After this many steps, a member that would never reach its end leaves, to be refused.
const PATIENCE: f64 = 3.0 * STEPS_PER_CHECK as f64;

/// What a thread works on.
#[derive(Clone, Copy)]
pub(super) struct Job<'j, 'q, 'a> {
    pub(super) survey: &'j Survey<'a>,
    pub(super) plan: &'j Plan<'a>,
    pub(super) queue: &'j Queue<'q>,
}

impl Job<'_, '_, '_> {
    /// Works until no member is left.
    pub(super) fn work(self) {
        match self.plan.rules.quadrature.nodes {
            ..=8 => self.plan.register.dispatch(Padded::<8>(self)),
            9..=12 => self.plan.register.dispatch(Padded::<12>(self)),
            _ => self.plan.register.dispatch(Padded::<16>(self)),
        }
    }

    fn is_over(&self) -> bool {
        self.queue.is_over() || self.survey.is_interrupted()
    }
}

/// A job whose nodes are padded to `T`.
struct Padded<'j, 'q, 'a, const T: usize>(Job<'j, 'q, 'a>);

impl<const T: usize> Task for Padded<'_, '_, '_, T> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Job {
            survey,
            plan,
            queue,
        } = self.0;
        let members = Members::new(
            plan.equations(),
            plan.family.as_ref(),
            survey.swept.len(),
            plan.register,
        );
        let stages = Across::<V, T>::new(
            members,
            plan.settings
                .method
                .tables(plan.rules.quadrature.nodes, 0.0),
        );
        let zero = V::from(0.0);
        let mut worker = Worker {
            job: self.0,
            values: stages.states.clone(),
            lanes: Lanes::new(stages, plan.rules),
            crew: Vec::new(),
            busy: 0,
            next_time: zero,
            event_values: vec![zero; survey.events.len()],
            state: vec![0.0; plan.equations().dimension + 1],
            taken: VecDeque::new(),
            done: Vec::new(),
        };
        for trial in 0_u64.. {
            let looks = trial % TRIALS_PER_LOOK == 0;
            if looks && self.0.is_over() {
                return queue.end();
            }
            if looks || !worker.done.is_empty() || worker.busy == 0 {
                queue.give(&mut worker.done);
                if !V::apart(
                    #[inline(always)]
                    || worker.fill(),
                ) {
                    return;
                }
            }
            if worker.busy != 0 {
                V::apart(
                    #[inline(always)]
                    || worker.step(),
                );
            }
        }
    }
}

struct Worker<'j, 'q, 'a, V, const T: usize> {
    job: Job<'j, 'q, 'a>,
    lanes: Lanes<'j, 'a, V, T>,
    /// One for each lane that has been used.
    crew: Vec<Lane<'a>>,
    /// A bit for each lane that holds a member.
    busy: u32,
    /// That of each lane's next sample, or NaN.
    next_time: V,
    /// For each event, its function at the start of the step.
    event_values: Vec<V>,
    /// Room for an event's function at the nodes, and for one state.
    values: Vec<V>,
    state: Vec<f64>,
    taken: VecDeque<(usize, Member)>,
    done: Vec<(usize, Outcome)>,
}

/// The lanes whose bits are set.
fn each(mut bits: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lane
    })
}

impl<V: Vector, const T: usize> Worker<'_, '_, '_, V, T> {
    /// Gives the free lanes new members. Returns `false` when all is done.
    #[inline(always)]
    fn fill(&mut self) -> bool {
        let (free, mut fresh) = (!self.busy & ((1 << V::LANES) - 1), 0);
        if free == 0 {
            return true;
        }
        self.job
            .queue
            .take(free.count_ones() as usize, self.busy == 0, &mut self.taken);
        if self.taken.is_empty() {
            return self.busy != 0;
        }
        while let Some((index, member)) = self.taken.pop_front() {
            match each(free & !fresh).next().filter(|_| self.fits(&member)) {
                Some(lane) => {
                    self.seat(lane, index, member);
                    fresh |= 1 << lane;
                }
                None => self.done.push((
                    index,
                    self.job.survey.run_alone(&member, &|| self.job.is_over()),
                )),
            }
        }
        if fresh == 0 {
            return true;
        }
        self.busy |= fresh;
        let mut leaving = self.lanes.begin(fresh);
        for lane in each(fresh & !leaving) {
            let begun = self.crew[lane].begin(self.lanes.energy_initial.lanes()[lane]);
            leaving |= u32::from(begun.is_err()) << lane;
            self.next_time.lanes_mut()[lane] = self.crew[lane].next_time().unwrap_or(f64::NAN);
        }
        let layout = self.lanes.stages.members.layout(1);
        for (event, value) in self.job.survey.events.iter().zip(&mut self.event_values) {
            event.values(
                layout,
                cast_slice(&self.lanes.from.y),
                &mut self.state,
                cast_slice_mut(&mut self.values),
            );
            *value = V::select(V::mask(fresh), self.values[0], *value);
        }
        each(leaving).for_each(|lane| self.finish(lane, Err(Leaves)));
        true
    }

    /// Whether a single run would not refuse it at once.
    fn fits(&self, member: &Member) -> bool {
        let Job { survey, plan, .. } = self.job;
        let moves = |t: f64| {
            t.is_finite()
                && plan
                    .settings
                    .require_movement(plan.settings.stepping, t)
                    .is_ok()
        };
        member.state.len() == plan.equations().dimension
            && member.parameters.len() == survey.swept.len()
            && member
                .state
                .iter()
                .chain(&member.parameters)
                .all(|x| x.is_finite())
            && moves(member.time)
            && (moves(member.end) || survey.events.iter().any(Event::stops))
            && member.misplaced_time().is_none()
    }

    fn seat(&mut self, lane: usize, index: usize, member: Member) {
        // A lane that has never had a member copies this one, so that H is asked only where it is defined.
        let lanes = if lane == self.crew.len() {
            lane..V::LANES
        } else {
            lane..lane + 1
        };
        let block = member
            .state
            .iter()
            .chain([&member.time, &0.0])
            .chain(&member.parameters);
        for (row, &value) in self.lanes.from.y.iter_mut().zip(block) {
            row.lanes_mut()[lanes.clone()].fill(value);
        }
        self.lanes.end.lanes_mut()[lane] = member.end;
        match self.crew.get_mut(lane) {
            Some(seat) => (seat.index, seat.member) = (index, member),
            None => self.crew.push(Lane::new(self.job.survey, index, member)),
        }
    }

    #[inline(always)]
    fn step(&mut self) {
        let verdict = self.lanes.attempt(self.busy);
        let (to, t) = (&self.lanes.to, self.state.len() - 1);
        let ahead = V::select(
            to.size.below(0.0),
            to.y[t] - self.next_time,
            self.next_time - to.y[t],
        );
        let has_sample =
            V::bits(ahead.at_most(0.0)) | (verdict.arrived & V::bits(self.next_time.is_bounded()));
        let may_hold_zero = match self.job.survey.events.is_empty() {
            true => 0,
            false => V::apart(
                #[inline(always)]
                || self.screen(verdict.accepted),
            ),
        };
        let (mut leaving, mut stopped) = (verdict.leaving, 0);
        for lane in each(verdict.accepted & (has_sample | may_hold_zero)) {
            match self.read_step(
                lane,
                verdict.arrived >> lane & 1 == 1,
                may_hold_zero >> lane & 1 == 1,
            ) {
                Ok(stops) => stopped |= u32::from(stops) << lane,
                Err(Leaves) => leaving |= 1 << lane,
            }
        }
        let going_on = verdict.accepted & !(leaving | stopped);
        self.lanes.commit(going_on);
        if !self.job.survey.monitors.is_empty() {
            each(going_on).for_each(|lane| self.read_monitors(lane));
        }
        if V::any(V::mask(going_on) & (self.lanes.steps - PATIENCE).abs().below(0.5)) {
            leaving |= self.crawling(going_on);
        }
        for lane in each(leaving | stopped | verdict.arrived) {
            self.finish(
                lane,
                if leaving >> lane & 1 == 1 {
                    Err(Leaves)
                } else {
                    Ok(())
                },
            );
        }
    }

    /// The lanes whose steps may hold a zero.
    #[inline(always)]
    fn screen(&mut self, accepted: u32) -> u32 {
        let (
            events,
            Lanes {
                stages, from, to, ..
            },
        ) = (&self.job.survey.events, &mut self.lanes);
        stages.complete_states(from, to);
        let (k, mut is_clear) = (stages.tables.nodes, V::Mask::from(true));
        for (event, start) in events.iter().zip(&mut self.event_values) {
            event.values(
                stages.members.layout(k + 1),
                cast_slice(&stages.states),
                &mut self.state,
                cast_slice_mut(&mut self.values),
            );
            let (modes, end) = (stages.modes_of(&self.values), self.values[k * STRIDE]);
            is_clear = is_clear & policy::is_clear_of_zero(&modes[..k], [*start, end]);
            *start = V::select(V::mask(accepted), end, *start);
        }
        V::bits(!is_clear)
    }

    #[inline(never)]
    fn read_step(
        &mut self,
        lane: usize,
        is_last: bool,
        may_hold_zero: bool,
    ) -> Result<bool, Leaves> {
        let (Job { survey, plan, .. }, lanes, seat) = (self.job, &self.lanes, &mut self.crew[lane]);
        let copied = match &mut seat.copied {
            Some(copied) => copied,
            none => none.insert(Box::new(Copied::new(plan, survey, &seat.member)?)),
        };
        let spectrum = &lanes.stages.spectrum[..plan.rules.quadrature.nodes];
        copied.fill(
            lane,
            [&lanes.from, &lanes.to],
            spectrum,
            lanes.stages.members.unknowns,
        )?;
        let (noise, steps) = (
            lanes.energy_noise.lanes()[lane],
            lanes.steps.lanes()[lane] as u64,
        );
        (
            copied.from.memory.energy_noise,
            copied.to.memory.energy_noise,
        ) = (noise, noise);
        copied.from.statistics = Statistics {
            steps,
            energy_initial: lanes.energy_initial.lanes()[lane],
            ..Statistics::default()
        };
        if is_last {
            copied.to.state.time = seat.member.end;
        }
        let stops = seat.read_step(!plan.rules.pace.is_adaptive(), may_hold_zero)?;
        self.next_time.lanes_mut()[lane] = seat.next_time().unwrap_or(f64::NAN);
        Ok(stops)
    }

    fn read_monitors(&mut self, lane: usize) {
        for (y, row) in self.state.iter_mut().zip(&self.lanes.from.y) {
            *y = row.lanes()[lane];
        }
        let (y, t) = self.state.split_at(self.state.len() - 1);
        self.crew[lane].monitors.read(t[0], y);
    }

    /// Those of the lanes that have just run out of patience, and whose steps would never reach their end.
    #[cold]
    fn crawling(&self, lanes: u32) -> u32 {
        let can_stop = self.job.survey.events.iter().any(Event::stops);
        let crawls = |&lane: &usize| {
            let (member, time) = (
                &self.crew[lane].member,
                self.lanes.from.y[self.state.len() - 1].lanes()[lane],
            );
            let mean = (time - member.time).abs() / PATIENCE;
            self.lanes.steps.lanes()[lane] == PATIENCE
                && (!can_stop || policy::has_outrun_steps(time))
                && member.end.abs() + mean == member.end.abs()
        };
        each(lanes).filter(crawls).map(|lane| 1 << lane).sum()
    }

    /// Frees a lane. A member that leaves it starts again as a single run.
    #[inline(never)]
    fn finish(&mut self, lane: usize, way: Result<(), Leaves>) {
        let (job, lanes, seat) = (self.job, &self.lanes, &mut self.crew[lane]);
        let totals = Totals {
            steps: lanes.steps.lanes()[lane],
            energy_initial: lanes.energy_initial.lanes()[lane],
            energy_scale_initial: lanes.energy_scale_initial.lanes()[lane],
            energy_error_max: lanes.energy_error_max.lanes()[lane],
            energy_scale_max: lanes.energy_scale_max.lanes()[lane]
                .max(lanes.to.energy_scale.lanes()[lane]),
        };
        let state: Numbers = lanes.from.y[..seat.member.state.len()]
            .iter()
            .map(|row| row.lanes()[lane])
            .collect();
        let outcome = way.and_then(|()| seat.outcome(job.plan, state, totals));
        let outcome =
            outcome.unwrap_or_else(|Leaves| job.survey.run_alone(&seat.member, &|| job.is_over()));
        self.done.push((seat.index, outcome));
        self.busy &= !(1 << lane);
    }
}
