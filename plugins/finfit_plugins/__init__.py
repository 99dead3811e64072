"""The built-in methods, readers and exporters. Each subpackage registers through its own entry point."""
