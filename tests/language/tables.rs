//! Logs, task lists and workbooks as people bring them.

use std::io::{Cursor, Write};

use scn_lang::{Outcome, Scenario, Status};

fn with_file(name: &str, bytes: &[u8], scenario: &str) -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(name), bytes).unwrap();
    std::fs::write(folder.path().join("case.scn"), scenario).unwrap();
    Scenario::load(folder.path().join("case.scn")).run()
}

/// The column `air` when `time` is `at`.
fn air(table: &str, options: &str, at: &str) -> Outcome {
    let scenario =
        format!("report air = interpolate(table(\"t.csv\"{options}), \"time\", \"air\", {at})");
    with_file("t.csv", table.as_bytes(), &scenario)
}

#[track_caller]
fn assert_reads(outcome: Outcome, value: f64) {
    let is_right = outcome
        .reports
        .first()
        .is_some_and(|report| (report.value - value).abs() < 1e-9);
    assert!(
        is_right && outcome.diagnostics.is_empty(),
        "{outcome}{:?}",
        outcome.diagnostics
    );
}

#[track_caller]
fn assert_says(outcome: Outcome, words: &str) {
    let said: String = outcome
        .diagnostics
        .iter()
        .map(|message| message.to_string())
        .collect();
    let said = said.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(said.contains(words), "{said}");
}

#[test]
fn a_log_reads_alike_in_each_form() {
    for table in [
        "time [h],air\n0,1\n2,3\n",
        "time,air\nh,-\n0,1\n1,NA\n2,3\n3,\n",
        "# made by hand\n# time (hours),air\n0,1\n2,3\n\nair: at 2 m above the ground\n",
        "#  time [h]   air\n   0.0   1.0\n   2.0   3.0\n",
        "TIME (H);AIR;flag;flag\n0;1,0;a;b\n2;3,0;a;b\n",
        "time,air\n0 min,1\n2 h,3\n",
        "time,air\n23:00,1\n01:00,3\n",
        "time,air\n2024-02-28T23:00Z,1\n2024-02-29T03:00+02:00,3\n",
        "time,air\n12/31/2024 11:00 PM,1\n1/1/2025 1:00 AM,3\n",
        "date;time;air\n31.12.2024;23:00;1\n01.01.2025;01:00;3\n",
        "time air\n2024-03-01 10:00 1\n2024-03-01 12:00 3\n",
        "\"time\",\"air\"\n\"TS\",\"%\"\n\"\",\"Avg\"\n\"2024-03-01 10:00:00\",100\n\"2024-03-01 12:00:00\",300\n",
    ] {
        println!("{table}");
        assert_reads(air(table, "", "90 [min]"), 2.5);
    }
}

#[test]
fn what_is_in_doubt_is_named_and_can_be_settled() {
    let dates = "time,air\n01/03/2024,1\n03/03/2024,3\n";
    assert_says(
        air(dates, "", "1 [day]"),
        "row 2, column `time` is ambiguous",
    );
    assert_reads(air(dates, ", dates = \"DMY\"", "1 [day]"), 2.0);
    assert_reads(
        air(
            dates,
            ", dates = \"DMY\", start = \"2024-02-29\"",
            "2 [day]",
        ),
        2.0,
    );

    let coded = "time,air\n0,1\n1,-9999\n2,3\n";
    assert_says(air(coded, "", "1"), "code for a gap");
    assert_reads(air(coded, ", missing = -9999", "1"), 2.0);

    assert_reads(
        air(
            "t,T,air\n0,1,7\n2,3,7\n",
            ", time = \"t [min]\", air = \"T\"",
            "60 [s]",
        ),
        2.0,
    );
    for (table, words) in [
        ("time,air\n0,1\n4,3\n1,7\n5,9\n", "out of order"),
        ("time,air\n0,1\n# 1,5\n2,3\n", "skipped as a comment"),
        ("time,air,\n0,1,5\n2,3,5\n", "past the header"),
        ("time,air\n0,1\n2,3\nTotal,4\n", "row of totals"),
        ("time,air,air\n0,1,1\n2,3,3\n", "two columns"),
        ("time,air\n0,1 m\n2,3\n", "has no unit"),
        ("time,air (C)\n0,1\n2,3\n", "coulomb"),
        ("time air wind\n0 1 1\n2 3\n", "fewer cells"),
    ] {
        assert_says(air(table, "", "1"), words);
    }
}

#[test]
fn a_code_page_that_we_do_not_know_is_named() {
    let text = "name,duration,after\nWykopy pod ścianę,1,\nŁawy żelbetowe,2,\nPodłoga i sufit łazienki,2,\n";
    let bytes = encoding_rs::WINDOWS_1250.encode(text).0;
    assert_says(
        with_file("t.csv", &bytes, "schedule { tasks = table(\"t.csv\") }"),
        "windows-1250",
    );
}

#[test]
fn an_exported_task_list_has_its_links_and_lags() {
    let table = "ID,Task Name,Duration,Predecessors\n1,Dig,3 days,\n2,Check,1 day?,1FS+2 days\n3,Pour,4 days,\"1SS+1d,2FF-1d\"\n4,Check,2 days,3SF+7d\n";
    // Dig 0–3, the first check 5–6, pour 1–5, and the second check must finish at 1 + 7.
    for method in ["topological", "ternary"] {
        let scenario = format!(
            "schedule {{ tasks = table(\"t.csv\") }}; solver {{ method = {method} }}; report Dig [day] = slack(Dig)
            expect makespan == 8 [day] and early_start(Pour) == 1 [day] and early_start(4) == 6 [day]
            expect slack(\"Check (2)\") == 0 [day] and critical(Pour)"
        );
        let outcome = with_file("t.csv", table.as_bytes(), &scenario);
        assert_eq!(outcome.status, Status::Ok, "{outcome}");
        assert_reads(outcome, 0.0);
    }
}

#[test]
fn fixed_tasks_may_stand_among_three_point_estimates() {
    let table =
        "name,duration,low,likely,high,after\ndig,,1,2,9,\nwait,5,,,,dig\nsign,,1,1,1,wait\n";
    let scenario =
        "schedule { tasks = table(\"t.csv\"); task * { duration ~ pert(low, likely, high) } }
        study uncertainty { }; expect expected(makespan) ~= 9 within 0.1 %";
    let outcome = with_file("t.csv", table.as_bytes(), scenario);
    assert_eq!(
        outcome.status,
        Status::Ok,
        "{outcome}{:?}",
        outcome.diagnostics
    );
}

#[test]
fn no_mixture_of_cells_panics() {
    #[rustfmt::skip]
    const PIECES: [&str; 44] = [
        ",", ",", ",", "\n", "\n", "\n", " ", ";", "\t", "\r", "\"", "#", "# ", "[", "]", "(", ")", "0", "1", "2", "-", "+", ".", ":", "e", "é",
        "−", "NA", "h", "%", "Total", "2024-03-01", "1/2/24", "12:30", "T", "PM", "FS", "SS+1d", "-9999", "\u{c}", "20240301", "Mar", "?", "1e308",
    ];
    let mut random = fastrand::Rng::with_seed(1);
    let cases = std::env::var("SCN_TABLES").map_or(2000, |count| count.parse().unwrap());
    for _ in 0..cases {
        let (mut table, scenario) = [
            (
                "time,air\n0,1\n2,3\n",
                "report air = interpolate(table(\"t.csv\"), \"time\", \"air\", 1)",
            ),
            (
                "time air\n2024-03-01 10:00 1\n2024-03-01 12:00 3\n",
                "param air ~ empirical(table(\"t.csv\"), \"time\")",
            ),
            (
                "ID,Name,Duration,Predecessors\n1,a,3 days,\n2,b,1 day,1FS+1d\n",
                "schedule { tasks = table(\"t.csv\") }",
            ),
        ]
        .map(|(table, scenario)| (table.chars().collect::<Vec<_>>(), scenario))[random.usize(..3)]
        .clone();
        for _ in 0..random.usize(1..8) {
            let at = random.usize(..=table.len());
            let end = table.len().min(at + random.usize(..3));
            table.splice(at..end, PIECES[random.usize(..PIECES.len())].chars());
        }
        let table: String = table.into_iter().collect();
        let outcome = with_file("t.csv", table.as_bytes(), scenario);
        assert!(
            outcome
                .reports
                .iter()
                .all(|report| report.value.is_finite()),
            "{table}"
        );
        assert!(
            outcome
                .diagnostics
                .iter()
                .all(|message| !message.to_string().is_empty()),
            "{table}"
        );
    }
}

fn archive(parts: &[(&str, &str)]) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(Cursor::new(vec![]));
    for (name, text) in parts {
        writer
            .start_file(*name, zip::write::SimpleFileOptions::default())
            .unwrap();
        writer.write_all(text.as_bytes()).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

#[test]
fn a_workbook_is_read_by_its_sheets() {
    let cell = |kind: &str, key: &str, value: &str| {
        format!("<table:table-cell office:value-type=\"{kind}\" office:{key}=\"{value}\"/>")
    };
    let row = |cells: [String; 2]| format!("<table:table-row>{}</table:table-row>", cells.concat());
    let sheet = |name: &str, last: &str| {
        let header = row(["time", "air"].map(|name| cell("string", "string-value", name)));
        let data = [("2024-03-01", "1"), ("2024-03-03", last)]
            .map(|(day, air)| row([cell("date", "date-value", day), cell("float", "value", air)]));
        format!(
            "<table:table table:name=\"{name}\">{header}{}</table:table>",
            data.concat()
        )
    };
    let content = format!(
        "<office:document-content>{}{}</office:document-content>",
        sheet("north", "3"),
        sheet("south", "5")
    );
    let book_of = |content: &str| {
        archive(&[
            ("mimetype", "application/vnd.oasis.opendocument.spreadsheet"),
            ("META-INF/manifest.xml", "<manifest:manifest/>"),
            ("content.xml", content),
        ])
    };
    let book = book_of(&content);
    let read = |bytes: &[u8], options: &str| {
        with_file(
            "t.ods",
            bytes,
            &format!(
                "report air = interpolate(table(\"t.ods\"{options}), \"time\", \"air\", 1 [day])"
            ),
        )
    };
    assert_reads(read(&book, ""), 2.0);
    assert_reads(read(&book, ", sheet = \"South\""), 3.0);
    assert_says(read(&book, ", sheet = \"east\""), "`north` and `south`");
    assert_says(read(&book[..book.len() / 2], ""), "damaged workbook");

    let with_repeated = |value: &str| {
        let rows = format!(
            "<table:table-row table:number-rows-repeated=\"1000000\"><table:table-cell {value} table:number-columns-repeated=\"90\"/></table:table-row></table:table>"
        );
        book_of(&content.replace("</table:table>", &rows))
    };
    assert_reads(read(&with_repeated(""), ""), 2.0);
    let filled = with_repeated("office:value-type=\"float\" office:value=\"1\"");
    assert_says(read(&filled, ""), "once unpacked");
}
