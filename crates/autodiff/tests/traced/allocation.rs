//! After its first call, no routine allocates.

use isoerg_autodiff::{Expr, Traced};
use isoerg_core::internal::BatchProbe;
use isoerg_core::{Hamiltonian, InstructionSet};

#[test]
fn later_calls_allocate_nothing() {
    for (machine_code, n) in [(true, 2), (false, 2), (true, 50), (false, 50)] {
        let builder = Traced::builder().machine_code(machine_code).dimension(n);
        let builder = builder.structure_entries(|v| [(0, 1, v.y()[0])]);
        let system = builder
            .trace(|v| v.y().iter().map(|y| y.sin()).sum::<Expr>().exp())
            .unwrap();
        let formula = system.formula("y1*t").unwrap();
        let (y, mut out) = (vec![0.1; n], vec![0.0; n * n]);
        let set = InstructionSet::best();
        let mut probe = BatchProbe::new(set, &vec![y.clone(); 16]).unwrap();
        let mut call_all = || {
            probe.evaluate(&system, false);
            system.gradient(&y, &mut out[..n]);
            system.structure_product(&y, &y, &mut out[..n]);
            assert!(system.hessian(&y, &mut out));
            assert!(system.energy(&y) > formula.value(1.0, &y));
        };
        assert!(allocation_counter::measure(&mut call_all).count_total > 0);
        assert_eq!(allocation_counter::measure(&mut call_all).count_total, 0);
        let is_possible = set != InstructionSet::Portable;
        assert_eq!(system.runs_machine_code(set), machine_code && is_possible);
    }
}
