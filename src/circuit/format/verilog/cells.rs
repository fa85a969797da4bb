//! Makes library cells of the modules that are their models.

use foldhash::HashSet;

use super::flatten::{Modules, flatten};
use super::syntax::Module;
use crate::format::design::FlatDesign;
use crate::format::liberty::LibertyCell;
use crate::format::library::Library;

pub(super) fn is_model(module: &Module) -> bool {
    module.is_marked_cell && !module.is_udp && !module.is_stub()
}

pub(super) fn cell_of(module: &Module, modules: &Modules, library: &Library) -> LibertyCell {
    let mut own = library.with_same_cells();
    let design = flatten(FlatDesign::for_cell(module.name), modules, module, &mut own)
        .and_then(|mut design| own.finish(&mut design).map(|()| design));
    let cell = (design
        .map_err(|error| error.to_string().lines().next().unwrap_or_default().into()))
    .and_then(|design| design.into_cell(module.name));
    LibertyCell {
        power_pins: cell
            .as_ref()
            .map_or(Vec::new(), |(_, ignored)| ignored.clone()),
        model: cell.map(|(model, _)| model),
        file: module.file.clone(),
    }
}

/// The models below `top`, each with its cell or the reason why it has none. Such a one is expanded
/// like any module, so those below it count too.
pub(super) fn cells_below<'a>(
    top: &Module<'a>,
    modules: &Modules<'_, 'a>,
    library: &Library,
) -> Vec<(&'a str, LibertyCell)> {
    let (mut cells, mut seen, mut pending) = (Vec::new(), HashSet::default(), vec![top]);
    if !modules.values().any(|(module, _)| is_model(module)) {
        return cells;
    }
    while let Some(parent) = pending.pop() {
        for instance in parent
            .instances()
            .filter(|each| !each.is_primitive && seen.insert(each.type_name))
        {
            let Some(&(module, true)) = modules.get(instance.type_name) else {
                continue;
            };
            let cell = is_model(module).then(|| cell_of(module, modules, library));
            pending.extend(
                cell.as_ref()
                    .is_none_or(|cell| cell.model.is_err())
                    .then_some(module),
            );
            cells.extend(cell.map(|cell| (module.name, cell)));
        }
    }
    cells
}
