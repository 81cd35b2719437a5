use crate::common::{fails, passes, project, run, scenario_text};
use scn_lang::{Scenario, Status};

const METHODS: [[(&str, &str); 1]; 2] = [
    [("solver.method", "simplex")],
    [("solver.method", "interior_point")],
];

fn without_expectations(name: &str) -> String {
    scenario_text(name)
        .lines()
        .filter(|line| !line.starts_with("expect"))
        .map(|line| format!("{line}\n"))
        .collect()
}

/// Any split between two equal recipients is optimal. The simplex method ends on a vertex of those, and the central path in their middle.
#[test]
fn each_method_gives_the_optimum_that_is_typical_of_it() {
    let text = "allocation { periods = 1; fund main { budget = 6 }; recipient a, b { initial = 0; target = 10; efficiency = 1 } }
        report larger = max(spend(a), spend(b)); report total = spend(a) + spend(b)";
    for (method, larger) in [("simplex", 6.0), ("interior_point", 3.0)] {
        let plan = passes(text, &[("solver.method", method)]);
        assert!(
            (plan.report("total").unwrap() - 6.0).abs() < 1e-6,
            "{method}\n{plan}"
        );
        assert!(
            (plan.report("larger").unwrap() - larger).abs() < 1e-6,
            "{method}\n{plan}"
        );
    }
}

#[test]
fn a_sweep_changes_a_plan_as_its_text_would() {
    // `a` gains twice as much from a sum, so it is filled first: 5 of the budget close its gap of 10.
    let text = "param money = 1; param goal = 10
        allocation { periods = 1; fund main { budget = money }; recipient * { initial = 0; target = goal }
        recipient a { efficiency = 2 }; recipient b { efficiency = 1 } }
        study sweep { money = (4, 8); goal = (10, 20) }; report gaps = shortfall";
    let sweep = passes(text, &[]).sweep;
    let expected = [0.2 + 1.0, 0.6 + 1.0, 0.0 + 0.7, 0.2 + 1.0];
    assert_eq!(sweep.len(), expected.len());
    for (point, gaps) in sweep.iter().zip(expected) {
        assert!((point.reports[0].value - gaps).abs() < 1e-7, "{point:?}");
    }
}

#[test]
fn a_value_that_makes_no_plan_is_refused_in_the_checkers_words() {
    let text = "param least = 1
        allocation { periods = 1; fund main { budget = 20 }; recipient a { initial = 0; target = 10; minimum = least; efficiency = 1 } }
        study sweep { least = (2, 11) }; report gaps = shortfall";
    let said: String = crate::common::run(text, &[])
        .diagnostics
        .iter()
        .map(|message| message.message.clone())
        .collect();
    assert!(
        said.contains("must be at most its `target`, but it is 11"),
        "{said}"
    );
}

#[test]
fn durations_are_drawn_with_the_parameters_of_each_run() {
    let text = "param pace ~ discrete((1, 3))
        schedule { task dig { duration ~ discrete((pace, 2 * pace)) }; task fill { duration = pace; after = dig } }
        study uncertainty { method = exact }; report longest = probability(makespan == 9); report usual = expected(makespan)";
    let outcome = passes(text, &[]);
    assert!(
        (outcome.report("longest").unwrap() - 0.25).abs() < 1e-12,
        "{outcome}"
    );
    assert!(
        (outcome.report("usual").unwrap() - 5.0).abs() < 1e-12,
        "{outcome}"
    );
}

#[test]
fn the_other_policies_meet_their_references() {
    for [method] in METHODS {
        let mut buses = Scenario::load(project("scenarios/planning/buses.scn"));
        assert_eq!(buses.set(method.0, method.1).run().status, Status::Ok);
        let even = buses.set("allocation.policy", "egalitarian").run();
        assert!(
            (even.report("total").unwrap() - 8.104997).abs() < 1e-6
                && (even.report("worst").unwrap() - 0.258243).abs() < 1e-6,
            "{even}"
        );
    }
    passes(
        &(without_expectations("planning/chance")
            + "expect promised ~= 65.934655 within 1e-6; expect reliability ~= 0.95 within 0.003"),
        &[("allocation.chance", "exact")],
    );
    for (policy, [a, b, c]) in [
        ("proportional", [21.25, 35.0, 3.75]),
        ("uniform", [22.5, 32.5, 5.0]),
        ("minimum_only", [0.0, 10.0, 0.0]),
    ] {
        let checks =
            format!("expect abs(to_a - {a}) + abs(to_b - {b}) + abs(spend(c) - {c}) < 1e-9");
        passes(
            &(without_expectations("planning/patch_holes") + &checks),
            &[("allocation.policy", policy)],
        );
    }
}

fn random_allocation(seed: u64, money: f64) -> String {
    let mut random = fastrand::Rng::with_seed(seed);
    let (count, periods, policy) = (
        random.usize(1..7),
        random.usize(1..6),
        ["utilitarian", "egalitarian", "combined"][random.usize(..3)],
    );
    let mut text = format!(
        "allocation {{ periods = {periods}; policy = {policy}; equality = 0.4; allow_decline = {}\n",
        random.bool()
    );
    for fund in ["a", "b"] {
        text += &format!(
            "fund {fund} {{ budget = {} * {money}; carry_over = {} }}\n",
            count * random.usize(7..20),
            random.bool()
        );
    }
    let are_alike = seed.is_multiple_of(3);
    for i in 0..count {
        let mut own = if are_alike {
            fastrand::Rng::with_seed(seed)
        } else {
            random.fork()
        };
        let share = if own.bool() {
            "share { a = 0.6; b = 0.4 }"
        } else {
            ""
        };
        text += &format!(
            "recipient r{i} {{ initial = {}; target = 100; minimum = initial + period; drift = -{}; efficiency = {} * (2 + sin(period)) / {money}; {share} }}\n",
            own.u8(20..90),
            own.u8(..3),
            0.4 + own.f64()
        );
    }
    let spends: Vec<String> = (0..count).map(|i| format!("spend(r{i})")).collect();
    text + &format!(
        "}}\nreport total = shortfall; report cost = ({}) / {money} / 100",
        spends.join(" + ")
    )
}

#[test]
fn the_two_methods_agree_in_any_unit_of_money() {
    for seed in 0..150 {
        let reference = passes(&random_allocation(seed, 1.0), &METHODS[0]);
        for (money, method) in [(1.0, METHODS[1]), (1e9, METHODS[0]), (1e9, METHODS[1])] {
            let other = passes(&random_allocation(seed, money), &method);
            assert!(
                reference
                    .reports
                    .iter()
                    .zip(&other.reports)
                    .all(|(a, b)| (a.value - b.value).abs() < 1e-6),
                "{seed}\n{reference}{other}"
            );
        }
    }
}

#[test]
fn shares_carry_over_and_ties_are_honoured() {
    let two_funds = "allocation { periods = 2; fund main { budget = 70 }; fund grant { budget = (3, 9) }
        recipient a { initial = 0; target = 1000; efficiency = 1; share { main = 0.7; grant = 0.3 } } }
        expect spend(a, period = 1) ~= 10 within 1e-7; expect spend(a) ~= 40 within 1e-7";
    // Nothing can be gained in the first period, and it is cheaper to buy the last period's minimum in the second.
    let cheapest = "allocation { periods = 3; fund main { budget = 0; reserve = 500 }
        recipient a { initial = 0; target = 100; weight = 0; minimum = (0, 0, 40); efficiency = (1, 4, 2) } }
        expect spend(a) ~= 10 within 1e-7; expect shadow_price(main) == 0";
    let lapsing = "allocation { periods = 2; carry_over = false; reach_target = true; allow_decline = true; fund main { budget = (100, 4) }
        recipient a { initial = 5; target = 10; weight = 0; drift = -1; efficiency = (0.5, 1) } }; expect spend(a, period = 1) ~= 6 within 1e-7";
    // The budget just fills `a`, so one more unit goes to `b`.
    let kink = "allocation { periods = 1; fund main { budget = 5 }; recipient * { initial = 0; target = 10 }
        recipient a { efficiency = 2 }; recipient b { efficiency = 1 } }; expect shadow_price(main) ~= 0.1 within 1e-6";
    METHODS.iter().for_each(|method| {
        [two_funds, cheapest, lapsing, kink]
            .iter()
            .for_each(|text| _ = passes(text, method))
    });
    ["uniform", "proportional", "patch_holes"]
        .iter()
        .for_each(|policy| _ = passes(two_funds, &[("allocation.policy", policy)]));
}

#[test]
fn the_cone_program_balances_its_marginal_gains() {
    // The slope of x - z hypot(0.3 x, 2) falls to the other recipient's 0.7 where 0.09 z x = 0.3 hypot(0.3 x, 2).
    let text =
        "allocation { periods = 1; chance = exact; fund main { budget = 30 }; recipient * { initial = 0; target = 100 }
        recipient risky { efficiency ~ normal(1, 0.3); drift ~ normal(5, 2) }; recipient safe { efficiency = 0.7 } }
        let z = 1.6448536270; expect spend(risky) ~= 2 / (0.3 * sqrt(z^2 - 1)) within 1e-5";
    passes(text, &[]);
}

#[test]
fn an_infeasible_plan_is_explained() {
    let text = |reserve: f64| {
        format!("allocation {{ periods = 4; fund main {{ budget = 5; reserve = {reserve} }}
        recipient town {{ initial = 50; target = 100; efficiency = 0.5; drift = -4 }}; recipient calm {{ initial = 1; target = 2; efficiency = 1 }} }}")
    };
    fails(
        &text(7.0),
        Status::Infeasible,
        &["period 3", "short by 2,", "`town`", "5 more in all"],
    );
    assert!(!run(&text(7.0), &[]).diagnostics[0].message.contains("calm"));
    assert_eq!(run(&text(11.999), &[]).status, Status::Infeasible);
    METHODS
        .iter()
        .for_each(|method| _ = passes(&text(12.0), method));
    fails(
        &text(7.0).replace("periods = 4", "periods = 4; policy = uniform"),
        Status::Infeasible,
        &["period 2", "`town`"],
    );
    fails(
        &text(7.0).replace("efficiency = 0.5", "efficiency = 0"),
        Status::Infeasible,
        &["period 1", "no money", "`town`"],
    );
}

#[test]
fn bad_plans_are_refused() {
    let cases = [
        ("", "minimum = 11; efficiency = 1", "at most its `target`"),
        ("", "efficiency = 1; share { main = 0.9 }", "sum to 0.9"),
        ("", "efficiency = 1; share { mian = 1 }", "`main`"),
        ("confidence = 0.5", "efficiency = 1", "between 0.5 and 1"),
        (
            "",
            "efficiency ~ normal(1, 1)",
            "unfavourable quantile is -0.64",
        ),
        ("", "efficiency = (1, 2, 3)", "3 values for 2 periods"),
        ("", "efficiency = 1; minimun = 3", "did you mean `minimum`"),
        (
            "chance = exact",
            "efficiency ~ uniform(1, 2)",
            "needs a normal",
        ),
        ("", "efficiency = 1 / (period - 2)", "in period 2"),
    ];
    for (outer, inner, said) in cases {
        fails(
            &format!(
                "allocation {{ periods = 2; fund main {{ budget = 1 }}; recipient a {{ initial = 1; target = 10; {inner} }}; {outer} }}"
            ),
            Status::Invalid,
            &[said],
        );
    }
    fails(
        "schedule { task pour { duration = 1 }; task b { duration = 1; after = poor } }",
        Status::Invalid,
        &["no task `poor`", "`pour`"],
    );
    fails(
        "schedule { task * { duration = 1 }; task a { after = c }; task b { after = a }; task c { after = b } }",
        Status::Invalid,
        &["a → b → c → a"],
    );
}

#[test]
fn the_two_schedule_methods_agree_exactly() {
    for seed in 0..50 {
        let mut random = fastrand::Rng::with_seed(seed);
        let task = |i: usize| {
            let after = if i > 2 {
                format!("after = (t{}, t{})", random.usize(..i), random.usize(..i))
            } else {
                String::new()
            };
            format!(
                "task t{i} {{ duration = {}; {after} }}\n",
                f64::from(random.u8(..)) / 7.0
            )
        };
        let text = format!(
            "schedule {{ {} }}",
            (0..40).rev().map(task).collect::<String>()
        );
        let [one, other] = ["topological", "ternary"].map(|method| {
            serde_json::from_str::<serde_json::Value>(
                &passes(&text, &[("solver.method", method)]).to_json(),
            )
            .unwrap()
        });
        assert!(
            one["schedule"]["slack"].is_array() && one["schedule"] == other["schedule"],
            "{seed}"
        );
    }
}

#[test]
fn predecessors_read_as_people_list_them() {
    let folder = tempfile::tempdir().unwrap();
    for list in [
        "\"dig, pour 2\"",
        "dig; pour 2",
        "pour 2 and dig",
        "dig + pour 2",
        "\"(dig, 'pour 2')\"",
        "dig cure",
    ] {
        let table = format!(
            "Name,Duration [day],After\ndig,0.1,-\npour 2,0.2,dig\ncure,0.3,\nroof,1,{list}\n"
        );
        std::fs::write(folder.path().join("tasks.csv"), table).unwrap();
        let text = "schedule { tasks = table(\"tasks.csv\") }; expect makespan ~= 1.3 [day] within 1e-9 [s]; expect critical(dig) or critical(cure); expect early_start(\"pour 2\") == 0.1 [day]";
        let outcome = Scenario::from_text(folder.path().join("site.scn"), text).run();
        assert_eq!(
            outcome.status,
            Status::Ok,
            "{list}\n{outcome}{:?}",
            outcome.diagnostics
        );
    }
}
