"""slotq beside the tools that a user would pick instead. Run it by `cargo xtask bench --peers`."""
