//! The HTML report as a file. `tests/page` tries it in a browser.

use crate::harness::Sandbox;

#[test]
fn html_changes_no_result_and_overwrites_no_input() {
    let sandbox = Sandbox::new();
    let line = "sim netlists/feizi_ex4_3.bench --vectors netlists/feizi_ex4_3.csv";
    assert_eq!(
        sandbox
            .run(&format!("{line} --html p.html"))
            .exits(0)
            .stdout,
        sandbox.run(line).stdout
    );
    assert!(sandbox.read("p.html").contains(r#""name":"stuck-open""#));
    let vectors = sandbox.read("netlists/feizi_ex4_3.csv");
    for more in ["--html netlists/feizi_ex4_3.csv", "--html a --faults-csv a"] {
        sandbox
            .run(&format!("{line} {more}"))
            .exits(2)
            .says(&["will not overwrite"]);
    }
    assert_eq!(sandbox.read("netlists/feizi_ex4_3.csv"), vectors);
}
