//! `altsim atpg --all-tests`.

use altsim_circuit::error::{Error, Result};
use altsim_circuit::fault::case::Case;
use altsim_circuit::fault::selection::model_of;
use altsim_circuit::fault::transition;
use altsim_circuit::netlist::Ports;
use altsim_circuit::vectors::{Stimulus, VectorWriter};
use altsim_engine::sim;
use altsim_proof::atpg::all_tests::{self, Found};

use super::{AllTests, Report, Spec};
use crate::job::{Context, stimulus};

impl Spec {
    pub(super) fn list_all_tests(&self, name: &str, context: &Context) -> Result<Report> {
        let models = Vec::from_iter(model_of(name));
        let design = (self.design).load_without_faults(context, &models, &Default::default())?;
        let (netlist, rules) = (&design.netlist, &design.rules);
        let file = &self.design.source.netlist;
        let case = Case::find(netlist, &[name.to_owned()]).map_err(|error| error.in_file(file))?;
        if rules.is_clocked(netlist) {
            return Err(
                Error::in_options("with flip-flops, --all-tests needs --scan").in_file(file),
            );
        }
        let [fault] = case.faults[..] else {
            return Err(Error::in_options("--all-tests takes no bit flip"));
        };
        transition::check(netlist, rules, &[fault])?;
        let ports = Ports::new(netlist, rules.scan);
        let options = self.options(*rules, context);
        let mut writer = VectorWriter::create(&context.result_path(&self.output), &ports)?;
        let mut write = |steps| {
            let (steps, options) = (Stimulus::Vectors(steps), options.simulation());
            let mut record = |block: &_, outputs: &_, _| writer.write(block, outputs);
            sim::simulate_observed(netlist, &design.faults, &steps, &options, &mut record)
                .map(|outcome| outcome.failure)
        };

        let found = all_tests::find(netlist, fault, &options.search(netlist)?, self.max_cubes)?;
        context.proceed()?;
        let mut report = AllTests::new(netlist, name, ports.input_names.clone(), &found);
        match found {
            Found::All(all) => {
                if !all.cubes.is_empty() {
                    write(all.cubes.concat())?;
                    report.output = Some(self.output.display().to_string());
                }
                writer.commit()?;
            }
            Found::LevelPair(pair) => {
                let failure = write(vec![pair])?.expect("the pair does not alternate");
                let stopped = stimulus::stopped(file, netlist, failure, context);
                return Ok(Report::Stopped(stopped));
            }
            _ => {}
        }
        Ok(Report::AllTests(Box::new(report)))
    }
}
