"""From text to a model: model files, formulas, the registry and the plugin hooks."""
