//! A stream of unknown length, in constant memory.

/// The upper edge of a curve: the highest point in each of some runs of consecutive points.
///
/// No peak of an error curve is lost, however many points are pushed. NaN counts as the highest.
///
/// ```
/// let mut envelope = isoerg_plot::Envelope::new(100);
/// for i in 0..1_000_000 {
///     envelope.push(f64::from(i), if i == 314_159 { 1.0 } else { 0.0 });
/// }
/// assert!(envelope.points().len() <= 100);
/// assert!(envelope.points().contains(&(314_159.0, 1.0)));
/// ```
#[derive(Clone, Debug)]
pub struct Envelope {
    buckets: Buckets,
    logarithmic: bool,
}

impl Envelope {
    /// Keeps at most `capacity` points (but room for two), from runs of equal length. Once that
    /// many have been pushed, it holds at least half as many.
    pub fn new(capacity: usize) -> Self {
        Self {
            buckets: Buckets::new(capacity),
            logarithmic: false,
        }
    }

    /// Like [`new`](Self::new), for a logarithmic x axis: each doubling of the number of points
    /// pushed gets as many runs as the last.
    pub fn logarithmic(capacity: usize) -> Self {
        Self {
            logarithmic: true,
            ..Self::new(capacity)
        }
    }

    /// Takes the next point.
    #[inline]
    pub fn push(&mut self, x: f64, y: f64) {
        let index = self.buckets.pushed;
        // The bits of a float grow like its logarithm.
        let place = if self.logarithmic {
            ((index + 1) as f64).to_bits()
        } else {
            index
        };
        self.buckets.push(place, y, (x, y));
    }

    /// The points kept, in the order in which they came.
    pub fn points(&self) -> Vec<(f64, f64)> {
        self.buckets.points()
    }
}

/// An even sample of a stream, for a phase portrait: one point from each of some equal runs.
///
/// The choice within a run is irregular, though always the same: a fixed stride could fall in
/// with an orbit's period and show only a few of its points.
#[derive(Clone, Debug)]
pub struct Subsample {
    buckets: Buckets,
}

impl Subsample {
    /// Keeps at most `capacity` points (but room for two). Once that many have been pushed, it
    /// holds at least half as many.
    pub fn new(capacity: usize) -> Self {
        Self {
            buckets: Buckets::new(capacity),
        }
    }

    /// Takes the next point.
    #[inline]
    pub fn push(&mut self, x: f64, y: f64) {
        let index = self.buckets.pushed;
        self.buckets
            .push(index, fastrand::Rng::with_seed(index).f64(), (x, y));
    }

    /// The points kept, in the order in which they came.
    pub fn points(&self) -> Vec<(f64, f64)> {
        self.buckets.points()
    }
}

#[derive(Clone, Copy, Debug)]
struct Candidate {
    place: u64,
    rank: f64,
    point: (f64, f64),
}

impl Candidate {
    /// Whether `self` is in the bucket of `holder`, which it then replaces if it ranks higher.
    #[inline]
    fn joins(self, holder: &mut Self, shift: u32) -> bool {
        let together = self.place >> shift == holder.place >> shift;
        if together && (self.rank > holder.rank || self.rank.is_nan()) {
            *holder = self;
        }
        together
    }
}

/// The best candidate among those whose places differ only in the last `shift` bits.
#[derive(Clone, Debug)]
struct Buckets {
    best: Vec<Candidate>,
    capacity: usize,
    shift: u32,
    pushed: u64,
}

impl Buckets {
    fn new(capacity: usize) -> Self {
        Self {
            best: Vec::new(),
            capacity: capacity.max(2),
            shift: 0,
            pushed: 0,
        }
    }

    /// `place` must rise from call to call.
    #[inline]
    fn push(&mut self, place: u64, rank: f64, point: (f64, f64)) {
        let candidate = Candidate { place, rank, point };
        self.pushed += 1;
        if !self
            .best
            .last_mut()
            .is_some_and(|last| candidate.joins(last, self.shift))
        {
            self.open(candidate);
        }
    }

    #[cold]
    fn open(&mut self, candidate: Candidate) {
        self.best.push(candidate);
        while self.best.len() > self.capacity {
            self.shift += 1;
            self.best
                .dedup_by(|later, earlier| later.joins(earlier, self.shift));
        }
    }

    fn points(&self) -> Vec<(f64, f64)> {
        self.best.iter().map(|candidate| candidate.point).collect()
    }
}
