"""The compiled core. docs/architecture.md describes its layers."""
