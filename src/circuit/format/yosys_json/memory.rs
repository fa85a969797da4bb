//! Yosys's `$mem_v2` and its predecessor `$mem`, with the meaning that its `simlib.v` gives them.

use super::JsonScope;
use super::schema::{Constant, JsonCell, JsonParameter};
use crate::error::{Error, Result, quoted};
use crate::format::design::{
    Bus, CellState, Expr, FlatDesign, MemoryId, Net, Trigger, WriteNets, of_net,
};
use crate::format::verilog::WIDEST_BUS;
use crate::value::Value;

struct MemoryCell<'s, 'a> {
    design: &'s mut FlatDesign,
    scope: &'s mut JsonScope<'a>,
    cell: &'s JsonCell,
    name: &'s str,
    width: usize,
    address_bits: usize,
}

fn parameter<'a>(cell: &'a JsonCell, name: &str) -> Option<&'a Constant> {
    match cell.parameters.find(name)? {
        JsonParameter::Constant(constant) => Some(constant),
        _ => None,
    }
}

pub(super) fn add(
    design: &mut FlatDesign,
    scope: &mut JsonScope,
    name: &str,
    cell: &JsonCell,
) -> Result<()> {
    let mut this = MemoryCell {
        design,
        scope,
        cell,
        name,
        width: 0,
        address_bits: 0,
    };
    (this.width, this.address_bits) = (this.count("WIDTH")?, this.count("ABITS")?);
    if this.width > WIDEST_BUS {
        return Err(this.error(&format!("is over {WIDEST_BUS} bits wide")));
    }
    let (first, words) = (this.count("OFFSET")? as i64, this.count("SIZE")?);
    let addresses = first..first + words as i64;
    let id = (this.design).memory([this.scope.path, name], addresses, this.width)?;
    if let Some(initial) = parameter(cell, "INIT") {
        let image = this.design.image_mut(id);
        // The parameter is signed, so its first bit stands for any that are missing.
        let (bits, mut fill) = (words * this.width, Value::X);
        for position in 0..bits {
            match initial.bit(position) {
                Some(value) => fill = value,
                None if fill == Value::X => break,
                None => {}
            }
            if fill != Value::X {
                image.set(position / this.width, position % this.width, fill);
            }
        }
    }
    let writes = (0..this.count("WR_PORTS")?).map(|port| this.write_port(id, port));
    let writes = writes.collect::<Result<Vec<_>>>()?;
    (0..this.count("RD_PORTS")?).try_for_each(|port| this.read_port(id, port, &writes))
}

impl MemoryCell<'_, '_> {
    fn error(&self, complaint: &str) -> Error {
        let name = quoted(&[self.scope.path, self.name].concat());
        self.design.error(format!("the memory {name} {complaint}"))
    }

    fn count(&self, name: &str) -> Result<usize> {
        let count = parameter(self.cell, name).and_then(|constant| match constant {
            Constant::Bits(bits) => i32::from_str_radix(bits, 2).ok(),
            Constant::Number(number) => i32::try_from(*number).ok(),
        });
        (count.and_then(|count| usize::try_from(count).ok()))
            .ok_or_else(|| self.error(&format!("needs a {name} from 0 to 2^31 - 1")))
    }

    fn bit(&self, name: &str, position: usize) -> Value {
        let bit = parameter(self.cell, name).and_then(|constant| constant.bit(position));
        bit.unwrap_or(Value::X)
    }

    fn is_set(&self, name: &str, position: usize) -> bool {
        self.bit(name, position) == Value::One
    }

    /// The nets of one port, on a pin that has `width` of them for each.
    fn nets(&mut self, pin: &str, port: usize, width: usize) -> Result<Vec<Net>> {
        let all = self.cell.connections.find(pin);
        let own = all.and_then(|bits| bits.get(port * width..(port + 1) * width));
        let own = own.ok_or_else(|| self.error(&format!("has too few bits on {pin}")))?;
        (own.iter().map(|&bit| self.scope.net(self.design, bit))).collect()
    }

    fn control(&mut self, pin: &str, port: usize) -> Result<Expr> {
        Ok(of_net(self.nets(pin, port, 1)?[0]))
    }

    fn write_port(&mut self, id: MemoryId, port: usize) -> Result<WriteNets> {
        if !self.is_set("WR_CLK_ENABLE", port) {
            return Err(self.error(
                "has a write port without a clock, which is not modelled: give it a clock, or \
                 make it latches with Yosys's `read_verilog -mem2reg`",
            ));
        }
        let nets = WriteNets {
            clock: self.nets("WR_CLK", port, 1)?[0],
            rising: self.is_set("WR_CLK_POLARITY", port),
            address: self.nets("WR_ADDR", port, self.address_bits)?,
            data: self.nets("WR_DATA", port, self.width)?,
            enables: self.nets("WR_EN", port, self.width)?,
        };
        self.design.write_port(id, &nets).map(|()| nets)
    }

    fn inner_bus(&mut self, suffix: &str, range: Option<[i32; 2]>) -> Result<Bus> {
        let name = format!("{}.{suffix}", self.name);
        (self.design).bus([self.scope.path, &name], range, self.scope.depth + 1)
    }

    /// A clocked port is an unclocked one with flip-flops behind it.
    fn read_port(&mut self, id: MemoryId, port: usize, writes: &[WriteNets]) -> Result<()> {
        let address = self.nets("RD_ADDR", port, self.address_bits)?;
        let outputs = self.nets("RD_DATA", port, self.width)?;
        if outputs.iter().any(|net| net.as_constant().is_some()) {
            return Err(self.error("has a constant on RD_DATA"));
        }
        let word = self.design.read_port(id, &address, self.scope.depth)?;
        if !self.is_set("RD_CLK_ENABLE", port) {
            let mut pairs = outputs.into_iter().zip(word.nets());
            return pairs.try_for_each(|(output, bit)| self.design.assign(output, bit));
        }
        let clock = self.nets("RD_CLK", port, 1)?[0];
        let rising = self.is_set("RD_CLK_POLARITY", port);
        let mut word: Vec<Net> = word.nets().collect();
        self.design.spend(writes.len())?;
        for (number, write) in writes.iter().enumerate() {
            let pair = port * writes.len() + number;
            let collides = self.is_set("RD_COLLISION_X_MASK", pair);
            let is_transparent =
                self.is_set("RD_TRANSPARENCY_MASK", pair) || self.is_set("RD_TRANSPARENT", port);
            if (collides || is_transparent) && (write.clock, write.rising) == (clock, rising) {
                let name = format!("R{port}W{number}");
                word = self.bypassed(&name, [&word, &address], write, collides)?;
            }
        }
        let enable = self.control("RD_EN", port)?;
        let [synchronous, asynchronous] = match self.cell.type_name.as_str() {
            "$mem" => [false.into(), false.into()],
            _ => [
                self.control("RD_SRST", port)?,
                self.control("RD_ARST", port)?,
            ],
        };
        for (bit, (output, read)) in outputs.into_iter().zip(word).enumerate() {
            let [initial, cleared, forced] = ["RD_INIT_VALUE", "RD_SRST_VALUE", "RD_ARST_VALUE"]
                .map(|name| self.bit(name, port * self.width + bit));
            let reset = |next| Expr::mux(synchronous.clone(), next, Expr::Constant(cleared));
            let enabled = |next| Expr::mux(enable.clone(), Expr::State, next);
            let state = CellState {
                trigger: Trigger::Edge(of_net(clock).with_polarity(rising)),
                next: match self.is_set("RD_CE_OVER_SRST", port) {
                    true => enabled(reset(of_net(read))),
                    false => reset(enabled(of_net(read))),
                },
                overrides: Vec::from_iter(
                    (asynchronous != false.into())
                        .then(|| (asynchronous.clone(), Expr::Constant(forced))),
                ),
            };
            self.design.register(output, state)?;
            if initial != Value::X {
                self.design.start_at(output, initial);
            }
        }
        Ok(())
    }

    /// `word`, but for the bits that `write` stores at `address`. Those are X if the two `collide`.
    fn bypassed(
        &mut self,
        name: &str,
        [word, address]: [&[Net]; 2],
        write: &WriteNets,
        collide: bool,
    ) -> Result<Vec<Net>> {
        let is_same = self.inner_bus(&format!("{name}.same"), None)?.first();
        let pairs = address.iter().zip(&write.address).filter(|(a, b)| a != b);
        let equal = pairs.map(|(&a, &b)| !Expr::Xor(vec![of_net(a), of_net(b)]));
        self.design.function(is_same, Expr::And(equal.collect()))?;
        let result = self.inner_bus(name, Some([self.width as i32 - 1, 0]))?;
        for (bit, net) in result.nets().enumerate() {
            let hits = Expr::And(vec![of_net(is_same), of_net(write.enables[bit])]);
            let new = match collide {
                true => Expr::Constant(Value::X),
                false => of_net(write.data[bit]),
            };
            (self.design).function(net, Expr::mux(hits, of_net(word[bit]), new))?;
        }
        Ok(result.nets().collect())
    }
}
