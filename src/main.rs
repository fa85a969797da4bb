//! The `altsim` command.

fn main() -> std::process::ExitCode {
    altsim::cli::main()
}
