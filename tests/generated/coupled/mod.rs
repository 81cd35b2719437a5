//! Variables, readings in equations, events, interfaces, point sources and higher derivatives.

mod rod;

use std::f64::consts::{LN_2, PI};

use crate::draw::Draw;
use crate::trial::{Expected, Trial, Verdict};
use rod::Rod;

/// The text of a problem with one report, and its exact value.
struct Problem {
    text: String,
    until: Option<f64>,
    exact: f64,
    scale: f64,
}

/// A mode `cos(k s)` that a bath follows, whose capacity is made to suit it.
fn bath(draw: &mut Draw, _rod: &Rod) -> Problem {
    let k = draw.between(1.8, 2.8);
    let transfer = draw.magnitude(1.0, 1e6);
    let rate = draw.magnitude(1e-4, 1e4);
    let level = draw.between(-3.0, 3.0);
    let start = k.cos() - k * k.sin() / transfer;
    let capacity = -k.sin() / (k * start);
    let until = draw.between(0.05, 0.3) / rate;
    Problem {
        text: format!(
            "field u\nvariable bath\nequation dt(u) = {rate} * L^2 * laplace(u)
equation {capacity} * L * dt(bath) = mean(flux(u), over = FAR)
initial {{ u = {level} + cos({k} * s); bath = {level} + {start} }}
boundary NEAR {{ kind = wall }}\nboundary FAR {{ flux(u) = {transfer} * {rate} * L * (u - bath) }}
report r = bath"
        ),
        until: Some(until),
        exact: level + start * (-rate * k * k * until).exp(),
        scale: 1.0,
    }
}

/// The mean is pulled to 1, however fast, and a ripple diffuses.
fn integral_term(draw: &mut Draw, rod: &Rod) -> Problem {
    let pull = draw.magnitude(1.0, 1e7);
    let until = draw.between(0.02, 0.2);
    let s = draw.between(0.1, 0.9);
    Problem {
        text: format!(
            "field u\nequation dt(u) = L^2 * laplace(u) + {pull} * (1 - mean(u))
initial {{ u = cos(pi * s) }}\nboundary NEAR, FAR {{ kind = wall }}\nreport r = at(u, {})",
            rod.place(s)
        ),
        until: Some(until),
        exact: 1.0 - (-pull * until).exp() + (PI * s).cos() * (-PI * PI * until).exp(),
        scale: 1.0,
    }
}

/// The mean is heated to 1 and cooled to 0 in turns, and the times at which it turns are summed.
fn thermostat(draw: &mut Draw, _rod: &Rod) -> Problem {
    // The mean tends to `ceiling` while it is heated, and else to −1.
    let ceiling = draw.between(1.5, 5.0);
    let cooling = draw.magnitude(0.5, 5.0);
    let cycles = draw.count(1, 4) as f64;
    let rise = (ceiling / (ceiling - 1.0)).ln() / cooling;
    let period = rise + LN_2 / cooling;
    Problem {
        text: format!(
            "field u\nvariable on, turned\nequation dt(u) = L^2 * laplace(u) - {cooling} * (u + 1)
boundary NEAR {{ flux(u) = -on * {cooling} * ({ceiling} + 1) * L }}\nboundary FAR {{ kind = wall }}
when mean(u) > 1 {{ on = 0 }}\nwhen mean(u) < 0 {{ on = 1; turned = turned + t }}
initial {{ u = 0; on = 1; turned = 0 }}\nreport r = turned"
        ),
        until: Some(cycles * period + 0.5 * rise),
        exact: period * cycles * (cycles + 1.0) / 2.0,
        scale: period,
    }
}

/// Green's function of `k² − d²/ds²`.
fn point_source(draw: &mut Draw, rod: &Rod) -> Problem {
    let k = draw.between(0.5, 3.0);
    let source = draw.between(0.05, 0.5);
    let probe = draw.between(0.6, 0.9);
    let exact = (k * source).sinh() * (k * (1.0 - probe)).sinh() / (k * k.sinh());
    Problem {
        text: format!(
            "field u\nequation {k}^2 * u - L^2 * laplace(u) = delta(s - {source})
boundary NEAR, FAR {{ u = 0 }}\nreport r = at(u, {})",
            rod.place(probe)
        ),
        until: None,
        exact,
        scale: exact,
    }
}

/// A damped mode.
fn string(draw: &mut Draw, rod: &Rod) -> Problem {
    let damping = draw.between(0.0, 1.0);
    let until = draw.between(0.2, 2.0);
    let frequency = (PI * PI - damping * damping).sqrt();
    Problem {
        text: format!(
            "field u\nequation dt(dt(u)) + 2 * {damping} * dt(u) = L^2 * laplace(u)
initial {{ u = 0; dt(u) = {frequency} * sin(pi * s) }}\nboundary NEAR, FAR {{ u = 0 }}
report r = at(u, {})",
            rod.place(0.5)
        ),
        until: Some(until),
        exact: (-damping * until).exp() * (frequency * until).sin(),
        scale: 1.0,
    }
}

/// Clamped at one end and hinged at the other, under a uniform load.
fn beam(draw: &mut Draw, rod: &Rod) -> Problem {
    let load = draw.sign() * draw.magnitude(1e-3, 1e3);
    let s = draw.between(0.3, 0.8);
    let exact = load * s * s * (3.0 - 5.0 * s + 2.0 * s * s) / 48.0;
    Problem {
        text: format!(
            "field w\nequation L^4 * laplace(laplace(w)) = {load}
boundary NEAR {{ w = 0; dn(w) = 0 }}\nboundary FAR {{ w = 0; laplace(w) = 0 }}\nreport r = at(w, {})",
            rod.place(s)
        ),
        until: None,
        exact,
        scale: exact.abs(),
    }
}

/// `u″ = u` on both sides of a contact or a partition, from 1 at the near end.
fn interface(draw: &mut Draw, rod: &Rod) -> Problem {
    let joint = draw.between(0.2, 0.6);
    let probe = draw.between(0.7, 0.9);
    let far = if rod.is_mirrored { "behind" } else { "ahead" };
    // Past the joint `u = sinh(1 − s)`, up to a factor.
    let past = (1.0 - joint).sinh();
    let slope = -(1.0 - joint).cosh();
    let strength = draw.magnitude(0.1, 10.0);
    let (law, before) = if draw.chance(0.5) {
        let law = format!("flux(u) = {strength} * L * (behind(u) - ahead(u))");
        (law, past - slope / strength)
    } else {
        let factor = if rod.is_mirrored {
            1.0 / strength
        } else {
            strength
        };
        (format!("ahead(u) = {factor} * behind(u)"), past / strength)
    };
    let at_near_end = before * joint.cosh() - slope * joint.sinh();
    let exact = ((1.0 - probe).sinh() + past) / at_near_end;
    Problem {
        text: format!(
            "field u\nequation L^2 * laplace(u) = u\ninterface joint {{ {} = {}; {law} }}
boundary NEAR {{ u = 1 }}\nboundary FAR {{ u = 0 }}
report r = at(u, {}) + mean({far}(u), over = joint)",
            rod.axis,
            rod.coordinate(joint),
            rod.place(probe)
        ),
        until: None,
        exact,
        scale: exact,
    }
}

pub fn run(seed: u64) -> Verdict {
    let kinds = [
        interface,
        bath,
        integral_term,
        thermostat,
        point_source,
        string,
        beam,
    ];
    let kind = seed as usize % kinds.len();
    let mut draw = Draw::new(seed);
    let rod = Rod::draw(&mut draw, kind != 0);
    let problem = kinds[kind](&mut draw, &rod);
    let text = rod.scenario(&problem.text, problem.until);
    let expected = Expected {
        value: Some(problem.exact),
        scale: problem.scale,
    };
    let mut trial = Trial::new(format!("coupled{seed}"), vec![expected]);
    trial.judge("plain", &text);
    trial.judge(
        "refined",
        &format!("{text}study convergence {{ levels = 3 }}\n"),
    );
    trial.verdict
}
