//! Explicit steps of balances with waves on a region.

use crate::common::{has_used, order, passes};

const WATER: &str = "field h, qx, qy; let H = max(h, 1e-8); equation dt(h) + dx(qx) + dy(qy) = 0
    equation dt(qx) + dx(qx^2 / H + h^2 / 2) + dy(qx * qy / H) = 0
    equation dt(qy) + dx(qx * qy / H) + dy(qy^2 / H + h^2 / 2) = 0\n";

const GAS: &str = "field r, mx, my, E; let p = 0.4 * (E - (mx^2 + my^2) / (2 * r))
    equation dt(r) + dx(mx) + dy(my) = 0; equation dt(E) + dx((E + p) * mx / r) + dy((E + p) * my / r) = 0
    equation dt(mx) + dx(mx^2 / r + p) + dy(mx * my / r) = 0; equation dt(my) + dx(mx * my / r) + dy(my^2 / r + p) = 0\n";

const WALLS: &str = "boundary left, right { qx = 0; dn(h) = 0; dn(qy) = 0 }; boundary top, bottom { qy = 0; dn(h) = 0; dn(qx) = 0 }\n";

#[test]
fn hancocks_steps_are_of_second_order() {
    // A wave of entropy, which the wind carries aslant.
    let text = format!(
        "{GAS} domain region {{ x = 0 .. 1; y = 0 .. 1; periodic = (x, y) }}; let exact = 1 + 0.3 * sin(2 * pi * (x + y - 1.5 * t))
        initial {{ r = exact; mx = exact; my = exact / 2; E = 2.5 + 0.625 * exact }}
        solver {{ cells = 64; until = 0.5 }}; report miss = mean(abs(r - exact))"
    );
    assert!(has_used(&passes(&text, &[]), "hancock"));
    assert!(order(&text, &[], "solver.cells", ["64", "128"]) > 1.8);
}

#[test]
fn they_keep_that_order_at_walls_and_with_a_source() {
    // A standing wave, so low that it is linear, which friction damps.
    let text = format!(
        "{} domain region {{ x = 0 .. 1; y = 0 .. 1 }}; {WALLS} let w = sqrt(pi^2 - 0.04)
        let exact = 1 + 1e-6 * cos(pi * x) * exp(-0.2 * t) * (cos(w * t) + 0.2 / w * sin(w * t))
        initial {{ h = exact; qx = 0; qy = 0 }}; solver {{ cells = 32; until = 1.3 }}; report miss = 1e6 * mean(abs(h - exact))",
        WATER.replace("dy(qx * qy / H) = 0", "dy(qx * qy / H) = -0.4 * qx")
    );
    assert!(has_used(&passes(&text, &[]), "hancock"));
    assert!(order(&text, &[], "solver.cells", ["48", "96"]) > 1.7);
}

#[test]
fn a_flood_over_a_dry_bed_keeps_its_water_and_follows_ritter() {
    passes(
        &format!(
            "{WATER} {WALLS} domain region {{ x = -3 .. 3; y = 0 .. 0.2 }}; initial {{ h = if x < 0 then 1 else 0; qx = 0; qy = 0 }}
            solver {{ cells = (400, 6); until = 4 }}; expect at(h, x = 0, y = 0.1, t = 1) ~= 4 / 9 within 1 %
            expect minimum(h, t = 1) > -1e-8; expect integral(h) ~= 0.6 within 1e-12"
        ),
        &[],
    );
}

#[test]
fn a_strong_blast_stays_positive_and_keeps_its_energy() {
    passes(
        &format!(
            "{GAS} domain region {{ x = 0 .. 1; y = 0 .. 1; periodic = (x, y) }}
            initial {{ r = 1; mx = 0; my = 0; E = if (x - 0.5)^2 + (y - 0.5)^2 < 0.003 then 1000 else 0.01 }}
            solver {{ cells = 64; until = 0.06 }}; expect minimum(p) > 0; expect minimum(r) > 0
            expect integral(E) ~= integral(E, t = 0) within 1e-11"
        ),
        &[],
    );
}

#[test]
fn long_steps_carry_a_field_to_second_order_at_least_and_keep_its_bounds() {
    let carried = |profile: &str, storage: &str| {
        format!(
            "domain region {{ x = 0 .. 1; y = 0 .. 1; periodic = (x, y) }}; field c; let exact = {profile}
            equation dt({storage}) + dx({storage}) - 0.5 * dy({storage}) = 0; initial {{ c = exact }}
            solver {{ cells = 48; until = 1 }}; report miss = mean(abs(c - exact))
            expect minimum(c) >= -1e-12; expect maximum(c) <= 1 + 1e-12; expect integral(c) ~= integral(c, t = 0) within 1e-12"
        )
    };
    let smooth = "(1 + sin(2 * pi * (x + y - 0.5 * t))) / 2";
    for storage in ["c", "exp(0 * t) * (3 * c + 1)"] {
        assert!(has_used(&passes(&carried(smooth, storage), &[]), "ssp_rk4"));
        assert!(order(&carried(smooth, storage), &[], "solver.cells", ["48", "96"]) > 2.0);
    }
    passes(
        &carried(
            "if abs(x - 0.5) < 0.25 and abs(y - 0.5) < 0.25 then 1 else 0",
            "c",
        ),
        &[],
    );
}

#[test]
fn a_stored_product_is_carried_in_three_dimensions() {
    let text = "domain region { x = 0 .. 1; y = 0 .. 1; z = 0 .. 1; periodic = (x, y, z) }; field r, c
        let phase = 2 * pi * (z - t); equation dt(r) + dz(r) = 0; equation dt(r * c) + dz(r * c) = 0
        initial { r = 2 + sin(phase); c = cos(phase) }; solver { cells = (4, 4, 96); until = 1 }; report miss = mean(abs(c - cos(phase)))
        expect integral(r * c) ~= integral(r * c, t = 0) within 1e-12";
    assert!(has_used(&passes(text, &[]), "ssp_rk4"));
    assert!(order(text, &[], "solver.cells", ["(4, 4, 96)", "(4, 4, 192)"]) > 1.7);
}
