//! What is left of each function after the first terms of its series.
//!
//! `fit.py`, beside this file, prints the coefficients. It fits the whole function's relative
//! error by least squares at Chebyshev points, in mpmath. It rounds the coefficients from the
//! lowest up and fits the rest again after each, so that their rounding leaves no bias.

use super::Lanes;

/// Estrin's scheme: pairs of terms make a polynomial in x², and so on. The longest chain of
/// operations grows only as the logarithm of the degree.
macro_rules! estrin {
    ($x:ident, [] $only:expr,) => { $only };
    ($x:ident, [$($pairs:tt)*] $even:expr, $odd:expr, $($rest:tt)*) => {
        estrin!($x, [$($pairs)* $odd.mul_add($x, $even),] $($rest)*)
    };
    ($x:ident, [$only:expr,]) => { $only };
    ($x:ident, [$($pairs:tt)*] $($last:tt)*) => {{
        let square = $x * $x;
        estrin!(square, [] $($pairs)* $($last)*)
    }};
}

macro_rules! polynomials {
    ($($(#[$doc:meta])* $name:ident [$($coefficient:literal,)*])*) => {$(
        $(#[$doc])*
        #[inline(always)]
        pub(super) fn $name<V: Lanes>(x: V) -> V {
            estrin!(x, [] $(V::from($coefficient),)*)
        }
    )*};
}

polynomials! {
    /// eˣ = 1 + x + x²/2 + x³P(x) for |x| ≤ ½ ln 2, to a relative 3e-19.
    exp [
        0.16666666666666677, 0.0416666666666666, 0.008333333333321468,
        0.0013888888888928326, 0.0001984126988646235, 2.4801587227576575e-05,
        2.755724392383305e-06, 2.7557361928014977e-07, 2.5109122929206796e-08,
        2.0886594362820896e-09,
    ]

    /// ln(1 + x) = x − x²/2 + x³P(x) for √½ ≤ 1 + x ≤ √2, to a relative 3e-19.
    ln [
        0.3333333333333336, -0.2500000000000032, 0.19999999999989668,
        -0.1666666666655876, 0.14285714287101703, -0.12500000013716525,
        0.11111111024863592, -0.09999999099418051, 0.09090911752162222,
        -0.08333367652180004, 0.07692275366832733, -0.07142064438945757,
        0.06666327729820117, -0.06260998027204698, 0.05898845722034069,
        -0.054715690074159724, 0.05043401336916585, -0.05239100824561099,
        0.06043224120238384, -0.05282144690077474, 0.02149540998144107,
    ]

    /// atanh x = x + x³/3 + x⁵P(x²) for |x| ≤ 3 − 2√2, to a relative 8e-23.
    atanh [
        0.1999999999999999, 0.14285714285721857, 0.11111111108917866,
        0.09090909418729565, 0.07692279450816998, 0.06668122974079414,
        0.05838078169291171, 0.059893355859705795,
    ]

    /// sin x = x + x³P(x²) for |x| ≤ π/4, to a relative 1e-19.
    sin [
        -0.16666666666666666, 0.008333333333333092, -0.0001984126984104402,
        2.7557319121969875e-06, -2.50520840507617e-08, 1.605600830494185e-10,
        -7.473279952969959e-13,
    ]

    /// cos x = 1 − x²/2 + x⁴P(x²) for |x| ≤ π/4, to a relative 6e-20.
    cos [
        0.041666666666666595, -0.0013888888888873379, 2.4801587289036845e-05,
        -2.755731422886363e-07, 2.0875707127663944e-09, -1.1358841856872432e-11,
    ]

    /// asin x = x + x³P(x²) for |x| ≤ ½, to a relative 1e-18.
    asin [
        0.16666666666666735, 0.07499999999977083, 0.04464285716901698,
        0.030381942961646768, 0.022372208168460223, 0.01735172944330619,
        0.01397946545483959, 0.011409619870174512, 0.010722135249354699,
        0.003919484438642253, 0.02120322392781579, -0.020303835643837143,
        0.03220435570035054,
    ]

    /// atan x = x + x³P(x²) for |x| ≤ tan(π/8), to a relative 6e-20.
    atan [
        -0.33333333333333326, 0.19999999999997267, -0.14285714285349393,
        0.11111111086231601, -0.09090908085680416, 0.07692281615132446,
        -0.06666211972754645, 0.058768932146937826, -0.05217660859681181,
        0.04500808472791354, -0.0334161635319, 0.015140723827484489,
    ]
}
