//! A circuit in which flips spread far. The command's tests include this file too.

/// An array multiplier, of whose product only the upper half is seen.
pub fn upper_product(bits: usize) -> String {
    let mut text = String::new();
    let mut columns = vec![Vec::new(); 2 * bits + 1];
    for i in 0..bits {
        text += &format!("INPUT(a{i})\nINPUT(b{i})\n");
        for j in 0..bits {
            text += &format!("p{i}_{j} = AND(a{i}, b{j})\n");
            columns[i + j].push(format!("p{i}_{j}"));
        }
    }
    for weight in 0..2 * bits {
        let mut terms = std::mem::take(&mut columns[weight]).into_iter();
        let mut sum = terms.next().unwrap();
        while let Some(x) = terms.next() {
            let y = terms.next().unwrap_or("GND".into());
            let n = format!("w{weight}_{}", terms.len());
            text += &format!("{n}h = XOR({x}, {y})\n{n}s = XOR({n}h, {sum})\n");
            text += &format!("{n}g = NAND({x}, {y})\n{n}p = NAND({n}h, {sum})\n");
            text += &format!("{n}c = NAND({n}g, {n}p)\n");
            columns[weight + 1].push(format!("{n}c"));
            sum = format!("{n}s");
        }
        if weight >= bits {
            text += &format!("OUTPUT({sum})\n");
        }
    }
    text
}
