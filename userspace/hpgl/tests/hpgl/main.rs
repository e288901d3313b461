//! HP-GL. The expected figures are worked out from the 7470A's units, limits and defaults.

mod answers;
mod drawing;
mod files;

use oldwire_hpgl::{Options, Plotter};

fn send(plotter: &mut Plotter, hpgl: &str) {
    for byte in hpgl.bytes() {
        plotter.take(byte);
    }
}

fn plotter_after(hpgl: &str) -> Plotter {
    let mut plotter = Plotter::new(Options::default());
    send(&mut plotter, hpgl);
    plotter
}
