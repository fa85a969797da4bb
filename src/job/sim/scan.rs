//! `altsim sim --scan-enable`.

use altsim_circuit::error::Result;
use altsim_circuit::fault::{Fault, Model};
use altsim_circuit::value::Value;
use altsim_circuit::vectors::scan::{Program, ProgramFile};
use altsim_engine::scan::{ScanDesign, Shape, serial};

use super::Spec;
use super::findings::Findings;
use super::targets::Targets;
use crate::job::Context;
use crate::job::scan::CheckedPatterns;
use crate::report::scan::Scan;

/// A chain test, and then patterns with one capture; or with two, if `faults` need a launch.
fn random_program(design: &ScanDesign, faults: &[Fault], count: u64, seed: u64) -> Result<Program> {
    let launches = faults
        .iter()
        .any(|fault| matches!(fault.model(), Model::Transition | Model::StuckOpen));
    let shape = |pulses: Vec<bool>| {
        let mut cycles = vec![design.cycle_shape(false, &pulses); 1 + usize::from(launches)];
        cycles
            .iter_mut()
            .skip(1)
            .for_each(|cycle| cycle.holds_inputs = true);
        Shape(cycles)
    };
    let shapes = Vec::from_iter(design.capture_pulses().into_iter().map(shape));
    let width = design.width(&shapes[0]);
    Program::check_size(
        (count as usize).saturating_mul(2 * (width + design.pins.outputs.len()) + 256),
    )?;
    let mut random = fastrand::Rng::with_seed(seed);
    let mut row = || Vec::from_iter((0..width).map(|_| Value::from(random.bool())));
    let mut patterns = vec![design.chain_test(row().into_iter())];
    patterns.extend(
        (shapes.iter().cycle().take(count as usize - 1))
            .map(|shape| design.pattern_from(shape, &row())),
    );
    let mut program = design.program(patterns);
    design.expect(&mut program)?;
    Ok(program)
}

impl Findings {
    pub(super) fn grade_patterns(
        spec: &Spec,
        targets: &Targets,
        context: &Context,
    ) -> Result<Self> {
        let tracer = (spec.chains).tracer(&targets.design, &spec.constrain, spec.simd)?;
        let all = Vec::from_iter(targets.design.faults.representatives());
        let file = spec
            .write_vectors
            .as_ref()
            .filter(|_| !context.part().is_shard());
        let file = file
            .map(|path| ProgramFile::create(&context.result_path(path)))
            .transpose()?;
        let CheckedPatterns {
            design,
            program,
            failure,
            is_valid,
        } = match (&spec.stimulus.vectors, spec.stimulus.random) {
            (Some(path), _) => tracer.load(path, &spec.mask, context)?,
            (None, count) => {
                let design = tracer.for_test(None, context)?;
                let program = random_program(
                    &design,
                    &all,
                    count.map_or(1, u64::from),
                    spec.stimulus.seed,
                )?;
                CheckedPatterns {
                    design,
                    program,
                    failure: None,
                    is_valid: true,
                }
            }
        };
        let ours = (0..all.len())
            .filter(|&class| failure.is_none() && context.part().has(class, all.len()));
        let ours = Vec::from_iter(ours.map(|class| all[class]));
        context.proceed()?;
        let verdicts = match spec.reference {
            true => serial::reference(&design, &program, &ours),
            false => design.grade(&program, &ours)?,
        };
        context.proceed()?;
        if let Some(file) = file.filter(|_| failure.is_none()) {
            file.write(&design.pins, &design.chains, &program)?;
        }
        Ok(Self {
            vectors: program.patterns.len() as u64,
            is_partial: false,
            failure,
            warnings: Vec::new(),
            sampling: None,
            is_valid,
            verdicts,
            records: None,
            matrix: None,
            fates: None,
            scan: Some(Scan::new(&design, Some(&program))),
        })
    }
}
