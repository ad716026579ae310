//! Tells a busy loop when to look up, for the price of one load.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::failure::Failure;

/// How often progress is shown and rows are written out.
pub(crate) const TICK: Duration = Duration::from_millis(100);
/// `timeout` and job schedulers send a signal twice at once, which must count as one.
const GRACE: Duration = Duration::from_secs(1);

/// The default never rings.
#[derive(Clone, Default)]
pub(crate) struct Alarm {
    ringing: Arc<AtomicBool>,
    interrupted: Arc<AtomicBool>,
}

impl Alarm {
    /// Rings once in each `period`, and on Ctrl-C or SIGTERM. A later signal ends the
    /// process, in case it is stuck in a write.
    pub(crate) fn start(period: Duration) -> Result<Self, Failure> {
        let alarm = Self::default();
        let started = alarm.listen(period);
        started.map_err(|error| Failure::Run(format!("cannot watch for Ctrl-C: {error}")))?;
        Ok(alarm)
    }

    fn listen(&self, period: Duration) -> std::io::Result<()> {
        let impatient = Arc::new(AtomicBool::new(false));
        for signal in [SIGINT, SIGTERM] {
            flag::register_conditional_default(signal, Arc::clone(&impatient))?;
            flag::register(signal, Arc::clone(&self.interrupted))?;
            flag::register(signal, Arc::clone(&self.ringing))?;
        }
        let alarm = self.clone();
        thread::Builder::new().spawn(move || {
            while !alarm.is_interrupted() {
                thread::sleep(period);
                alarm.ringing.store(true, Ordering::SeqCst);
            }
            thread::sleep(GRACE);
            impatient.store(true, Ordering::SeqCst);
        })?;
        Ok(())
    }

    #[inline]
    pub(crate) fn is_ringing(&self) -> bool {
        self.ringing.load(Ordering::Relaxed)
    }

    /// Whether it was ringing, which it then stops doing.
    pub(crate) fn answer(&self) -> bool {
        self.is_ringing() && self.ringing.swap(false, Ordering::SeqCst)
    }

    #[inline]
    pub(crate) fn is_interrupted(&self) -> bool {
        self.interrupted.load(Ordering::SeqCst)
    }
}
