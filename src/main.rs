fn main() -> std::process::ExitCode {
    fedipost::run()
}
