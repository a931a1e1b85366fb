"""The built-in algebras. Each uses only what `import yangbaxter` gives to any plugin."""
