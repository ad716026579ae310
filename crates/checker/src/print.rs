//! A certificate as people read it.

use std::fmt;

use crate::Certificate;

impl fmt::Display for Certificate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.refusal() {
            None => write!(f, "Certified: preserves energy, order {}", self.order()),
            Some(reason) => write!(f, "Not certified: {reason}"),
        }
    }
}
