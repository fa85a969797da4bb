//! `altsim atpg --scan-enable`.

use std::sync::Arc;

use altsim_circuit::design::Design;
use altsim_circuit::error::{Error, Result};
use altsim_circuit::vectors::scan::{MOST_CYCLES, ProgramFile, testbench};
use altsim_proof::atpg::scan::{self, Protocol};

use super::{Launch, Report, Spec, Tests};
use crate::job::Context;
use crate::job::stimulus::stopped;
use crate::report::scan::Scan;

impl Spec {
    pub(super) fn generate_patterns(
        &self,
        design: &Arc<Design>,
        context: &Context,
    ) -> Result<Report> {
        let depth = self.depth.map(usize::from);
        if depth > Some(MOST_CYCLES) {
            return Err(Error::in_options(format!(
                "a scan pattern has at most {MOST_CYCLES} captures"
            ))
            .about("depth"));
        }
        let search = self
            .options(design.rules, context)
            .search(&design.netlist)?;
        let tracer = self.chains.tracer(design, &self.constrain, self.simd)?;
        let file = ProgramFile::create(&context.result_path(&self.output))?;
        let (chains, given) = match &self.top_up {
            None => (tracer.for_test(None, context)?, Vec::new()),
            Some(path) => {
                let loaded = tracer.load(path, &[], context)?;
                if let Some(failure) = loaded.failure {
                    let stopped = stopped(path, &design.netlist, failure, context);
                    return Ok(Report::Stopped(stopped));
                }
                (loaded.design, loaded.program.patterns)
            }
        };
        if self.testbench.is_some() {
            testbench::check(&chains.pins)
                .map_err(|error| error.in_file(&self.design.source.netlist))?;
        }

        let (count, given_count) = (design.faults.len() as u64, given.len());
        let protocol = Protocol {
            launches_on_shift: self.launch == Launch::Shift,
            depth,
        };
        context.progress("faults", 0, Some(count))?;
        let tests = scan::run(&chains, &design.faults, given, protocol, &search)?;
        context.progress("faults", count, Some(count))?;

        file.write(&chains.pins, &chains.chains, &tests.program)?;
        if let Some(path) = &self.testbench {
            (context.create(path)?)
                .finish(|out| testbench::write(&chains.pins, &tests.program, out))?;
        }
        let summary = Scan::new(&chains, Some(&tests.program));
        let tests = Tests::of_patterns(design, tests, summary, given_count, &self.output);
        self.verdict_files.write_csv(&tests.verdicts, context)?;
        Ok(Report::Tests(Box::new(tests)))
    }
}
