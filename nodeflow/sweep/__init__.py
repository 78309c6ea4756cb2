"""Scripted benchmarks: a TOML file (`spec`) is run (`runner`) into rows (`rows`), which become a page (`page`)."""
